package slurm

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

type cancellation struct {
	cluster.Task
	onlyWaiting bool
}

// Cancel implements [cluster.Cluster].
func (c *Cluster) Cancel(t cluster.Task) { c.cancelSoon(cancellation{Task: t}) }

// Withdraw implements [cluster.Cluster].
func (c *Cluster) Withdraw(t cluster.Task) { c.cancelSoon(cancellation{Task: t, onlyWaiting: true}) }

func (c *Cluster) cancelSoon(wanted cancellation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.toCancel[wanted] = struct{}{}
	task.Offer(c.cancelWanted)
}

func (c *Cluster) serveCancels(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.cancelWanted:
		}
		time.Sleep(cancelGather)
		if !c.flushCancels(ctx) {
			sleep(ctx, c.cfg.Poll)
		}
	}
}

// flushCancels carries out the cancels so far. It reports false if some must be tried again.
func (c *Cluster) flushCancels(ctx context.Context) bool {
	byCluster := map[string][]cancellation{}
	c.mu.Lock()
	for wanted := range c.toCancel {
		byCluster[wanted.Cluster] = append(byCluster[wanted.Cluster], wanted)
	}
	clear(c.toCancel)
	c.mu.Unlock()

	answered := true
	for name, list := range byCluster {
		err := c.cancelOn(ctx, name, list)
		if !unanswered(err) || ctx.Err() != nil {
			continue
		}
		c.log.Warn("cannot cancel a Slurm job yet", "err", err)
		answered = false
		for _, wanted := range list {
			c.cancelSoon(wanted)
		}
	}
	return answered
}

// cancelOn checks the names and states itself. With --name or --state, scancel
// of one waiting task ends all the waiting tasks of its array.
func (c *Cluster) cancelOn(ctx context.Context, name string, list []cancellation) error {
	listed, err := c.list(ctx, name)
	if err != nil {
		return err
	}
	var ids []string
	for _, wanted := range list {
		status := listed.statusOf(wanted.Task)
		if status.State == cluster.Waiting || (!status.Ended() && !wanted.onlyWaiting) {
			ids = append(ids, wanted.ID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	defer c.Hurry()
	slices.Sort(ids)
	_, err = c.run(ctx, "scancel", onCluster(name, slices.Compact(ids)...)...)
	return err
}
