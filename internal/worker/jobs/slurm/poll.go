package slurm

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Status is what the controller last said of a job. State is empty until it has.
type Status struct{ State, Reason string }

// Forgotten is the state of a job that neither squeue nor sacct knows.
const Forgotten = "FORGOTTEN"

// Ended reports whether the job is over and its node has been cleaned up.
func (s Status) Ended() bool {
	return slices.Contains([]string{
		"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED", Forgotten,
	}, s.State)
}

// Waiting reports whether the job is known not to have started.
func (s Status) Waiting() bool { return s.State == "PENDING" || s.State == "CONFIGURING" }

// revoked is what a cluster of a federation says of a job that another one runs.
const revoked = "REVOKED"

// Watch follows the status of one job.
type Watch struct {
	Job Job
	// Changed has a value after each change.
	Changed chan struct{}

	cluster *Cluster
	status  Status // under the cluster's lock
}

// Watch adds a job to those that are polled, until the watch is closed.
func (c *Cluster) Watch(job Job) *Watch {
	w := &Watch{Job: job, Changed: make(chan struct{}, 1), cluster: c}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watched[w] = struct{}{}
	c.Hurry()
	return w
}

// Status returns what the controller last said.
func (w *Watch) Status() Status {
	w.cluster.mu.Lock()
	defer w.cluster.mu.Unlock()
	return w.status
}

func (w *Watch) set(status Status) {
	w.cluster.mu.Lock()
	defer w.cluster.mu.Unlock()
	if status != w.status {
		w.status = status
		task.Offer(w.Changed)
	}
}

// Close ends the watch.
func (w *Watch) Close() {
	w.cluster.mu.Lock()
	defer w.cluster.mu.Unlock()
	delete(w.cluster.watched, w)
}

// Hurry says that a change is expected. It never brings two polls closer than the shortest pause.
func (c *Cluster) Hurry() { task.Offer(c.pollWanted) }

// Poll keeps the watched jobs' status fresh, and carries out cancels, until ctx ends. With no job, it asks nothing.
func (c *Cluster) Poll(ctx context.Context) {
	var polling sync.WaitGroup
	defer polling.Wait()
	polling.Go(func() { poll(ctx, c.pollWanted, c.refresh) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.cancelWanted:
			time.Sleep(cancelGather)
			c.flushCancels(ctx)
		}
	}
}

func poll(ctx context.Context, pollWanted <-chan struct{}, refresh func(context.Context)) {
	pause := pollSoonest
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
			return
		case <-pollWanted:
			pause = pollSoonest
		case <-time.After(pause - pollSoonest):
			pause = min(2*pause, pollLatest)
		}
		refresh(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(pollSoonest):
		}
	}
}

func (c *Cluster) refresh(ctx context.Context) {
	byCluster := map[string][]*Watch{}
	c.mu.Lock()
	for w := range c.watched {
		byCluster[w.Job.Cluster] = append(byCluster[w.Job.Cluster], w)
	}
	c.mu.Unlock()
	for cluster, watches := range byCluster {
		c.refreshCluster(ctx, cluster, watches)
	}
}

// refreshCluster changes nothing while the controller is away: the jobs go on without it.
func (c *Cluster) refreshCluster(ctx context.Context, cluster string, watches []*Watch) {
	query := []string{"--noheader", "--all", "--array", "--states=all", fmt.Sprint("--user=", os.Getuid()), "--format=%i|%j|%T|%r"}
	out, err := c.run(ctx, "squeue", onCluster(cluster, query...)...)
	if err == nil && strings.Contains(out, "|"+revoked+"|") {
		siblings, _ := c.run(ctx, "squeue", append(query, "--federation")...) // Without them, the job's journal decides.
		out += "\n" + siblings
	}
	if err != nil {
		if ctx.Err() == nil {
			c.log.Warn("cannot ask Slurm about the jobs", "err", err)
		}
		return
	}
	listed := parseTable(out)
	var unlisted []*Watch
	for _, w := range watches {
		if status, ok := listed[Job{ID: w.Job.ID, Name: w.Job.Name}]; ok {
			w.set(status)
		} else if !w.Status().Ended() {
			unlisted = append(unlisted, w)
		}
	}
	for some := range slices.Chunk(unlisted, maxAccounted) {
		c.askAccounts(ctx, cluster, some)
	}
}

// askAccounts asks sacct about jobs that squeue no longer lists. Not every cluster keeps accounts.
func (c *Cluster) askAccounts(ctx context.Context, cluster string, watches []*Watch) {
	var ids []string
	for _, w := range watches {
		ids = append(ids, w.Job.ID)
	}
	jobs := "--jobs=" + strings.Join(ids, ",")
	query := onCluster(cluster, "--noheader", "--parsable2", "--allocations", jobs, "--format=JobID,JobName,State,Reason")
	out, _ := c.run(ctx, "sacct", query...)
	if ctx.Err() != nil {
		return
	}
	accounted := parseTable(out)
	for _, w := range watches {
		status := accounted[Job{ID: w.Job.ID, Name: w.Job.Name}]
		if !status.Ended() {
			status = Status{State: Forgotten}
		}
		w.set(status)
	}
}

// parseTable reads lines of id, name, state and reason. sacct's state can be "CANCELLED by 1000".
func parseTable(table string) map[Job]Status {
	jobs := map[Job]Status{}
	for line := range strings.Lines(table) {
		cells := strings.SplitN(strings.TrimSpace(line), "|", 4)
		if len(cells) != 4 {
			continue
		}
		job := Job{ID: cells[0], Name: cells[1]}
		state, _, _ := strings.Cut(cells[2], " ")
		if _, known := jobs[job]; !known || state != revoked {
			jobs[job] = Status{State: state, Reason: cells[3]}
		}
	}
	return jobs
}
