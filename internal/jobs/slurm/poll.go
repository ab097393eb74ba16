package slurm

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"
)

// Status is what the controller last said of a job. State is empty until it has.
type Status struct{ State, Reason string }

// Forgotten is the state of a job that neither squeue nor sacct knows.
const Forgotten = "FORGOTTEN"

// Ended reports whether the job is over and its node has been cleaned up.
func (s Status) Ended() bool {
	return slices.Contains([]string{
		"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "DEADLINE", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED", "REVOKED", Forgotten,
	}, s.State)
}

// Watch adds a job to those that are polled, until forget is called.
func (c *Cluster) Watch(job Job) (status func() Status, forget func()) {
	latest := &Status{}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watched[job] = latest
	c.Hurry()
	status = func() Status {
		c.mu.Lock()
		defer c.mu.Unlock()
		return *latest
	}
	return status, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.watched, job)
	}
}

// Hurry says that a change is expected. It never brings two polls closer than the shortest pause.
func (c *Cluster) Hurry() {
	select {
	case c.poke <- struct{}{}:
	default:
	}
}

// Poll keeps the watched jobs' status fresh until ctx ends. With none, it asks nothing.
func (c *Cluster) Poll(ctx context.Context) { poll(ctx, c.poke, c.refresh) }

func poll(ctx context.Context, poke <-chan struct{}, refresh func(context.Context)) {
	for pause := pollSoonest; ctx.Err() == nil; {
		select {
		case <-ctx.Done():
			return
		case <-poke:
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

// refresh changes nothing while the controller is away: the jobs go on without it.
func (c *Cluster) refresh(ctx context.Context) {
	c.mu.Lock()
	watched := maps.Clone(c.watched)
	c.mu.Unlock()
	if len(watched) == 0 {
		return
	}
	out, err := c.run(ctx, "squeue", "--noheader", "--all", "--states=all", fmt.Sprint("--user=", os.Getuid()), "--format=%i|%j|%T|%r")
	if err != nil {
		if ctx.Err() == nil {
			c.log.Warn("cannot ask Slurm about the jobs", "err", err)
		}
		return
	}
	listed := parseTable(out)
	for job, latest := range watched {
		status, ok := listed[job]
		if !ok {
			status = c.accounted(ctx, job)
		}
		c.mu.Lock()
		*latest = status
		c.mu.Unlock()
	}
}

// accounted asks for a job that ended minutes ago. Not every cluster keeps accounts.
func (c *Cluster) accounted(ctx context.Context, job Job) Status {
	out, err := c.run(ctx, "sacct", "--noheader", "--parsable2", "--allocations", "--jobs="+job.ID, "--format=JobID,JobName,State,Reason")
	if status := parseTable(out)[job]; err == nil && status.Ended() {
		return status
	}
	return Status{State: Forgotten}
}

// parseTable reads lines of id, name, state and reason. sacct's state can be "CANCELLED by 1000".
func parseTable(table string) map[Job]Status {
	jobs := map[Job]Status{}
	for line := range strings.Lines(table) {
		if cells := strings.SplitN(strings.TrimSpace(line), "|", 4); len(cells) == 4 {
			state, _, _ := strings.Cut(cells[2], " ")
			jobs[Job{cells[0], cells[1]}] = Status{State: state, Reason: cells[3]}
		}
	}
	return jobs
}
