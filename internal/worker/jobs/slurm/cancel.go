package slurm

import (
	"context"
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
			sleep(ctx, c.cfg.Poll/2)
		}
	}
}

// flushCancels ends the tasks of one name with one scancel. It reports false if some must be tried again.
func (c *Cluster) flushCancels(ctx context.Context) bool {
	ids := map[cancellation][]string{}
	c.mu.Lock()
	for wanted := range c.toCancel {
		alike := wanted
		alike.ID = ""
		ids[alike] = append(ids[alike], wanted.ID)
	}
	clear(c.toCancel)
	c.mu.Unlock()

	answered := true
	for alike, list := range ids {
		args := onCluster(alike.Cluster, "--name="+alike.Name)
		if alike.onlyWaiting {
			args = append(args, "--state=PENDING")
		}
		_, err := c.run(ctx, "scancel", append(args, list...)...)
		if !unanswered(err) || ctx.Err() != nil {
			continue
		}
		c.log.Warn("cannot cancel a Slurm job yet", "err", err)
		answered = false
		for _, id := range list {
			again := alike
			again.ID = id
			c.cancelSoon(again)
		}
	}
	c.Hurry()
	return answered
}
