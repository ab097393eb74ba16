package slurm

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// watch is a task that is polled. It stays until the poll after its last watcher
// has gone, so that the next video of the task needs no call of its own.
type watch struct {
	task cluster.Task

	// These belong to the cluster's lock. Only the polling goroutine changes status.
	status  cluster.Status
	reports map[*func(cluster.Status)]struct{}

	// These belong to the polling goroutine.
	releases    int
	unaccounted time.Time
}

// Watch implements [cluster.Cluster].
func (c *Cluster) Watch(t cluster.Task, report func(cluster.Status)) (stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	w := c.watched[t]
	if w == nil {
		w = &watch{task: t, reports: map[*func(cluster.Status)]struct{}{}}
		c.watched[t] = w
		c.Hurry()
	} else {
		report(w.status)
	}
	w.reports[&report] = struct{}{}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(w.reports, &report)
	}
}

func (c *Cluster) report(w *watch, status cluster.Status, asked time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	status.Asked = asked
	w.status = status
	for report := range w.reports {
		(*report)(status)
	}
}

// Hurry implements [cluster.Cluster].
func (c *Cluster) Hurry() { task.Offer(c.pollWanted) }

// poll calls refresh, which reports whether it has asked Slurm anything, until ctx ends.
func poll(ctx context.Context, longest time.Duration, wanted <-chan struct{}, refresh func(context.Context) bool) {
	allowance := rate.NewLimiter(rate.Every(longest/2), pollBurst)
	pause := MinPoll
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
			return
		case <-wanted:
			pause = MinPoll
		case <-time.After(pause - MinPoll):
			pause = min(2*pause, longest)
		}
		rest := MinPoll
		if refresh(ctx) {
			rest = max(rest, allowance.Reserve().Delay())
		}
		sleep(ctx, rest)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (c *Cluster) refresh(ctx context.Context) (asked bool) {
	byCluster := map[string][]*watch{}
	c.mu.Lock()
	for t, w := range c.watched {
		if len(w.reports) == 0 {
			delete(c.watched, t)
		} else {
			byCluster[t.Cluster] = append(byCluster[t.Cluster], w)
		}
	}
	c.mu.Unlock()
	for name, watches := range byCluster {
		c.refreshCluster(ctx, name, watches)
	}
	return len(byCluster) > 0
}

// list asks squeue for this user's jobs on a cluster.
func (c *Cluster) list(ctx context.Context, name string) (table, error) {
	query := ownJobs("--array", "--format=%i|%j|%T|%r")
	out, err := c.run(ctx, "squeue", onCluster(name, query...)...)
	if strings.Contains(out, "|"+revoked+"|") {
		siblings, _ := c.run(ctx, "squeue", append(query, "--federation")...) // Without them, the job's journal decides.
		out += "\n" + siblings
	}
	return parseTable(out), err
}

// refreshCluster changes nothing while the controller is away: the jobs go on without it.
func (c *Cluster) refreshCluster(ctx context.Context, name string, watches []*watch) {
	asked := time.Now()
	listed, err := c.list(ctx, name)
	if err != nil {
		if ctx.Err() == nil {
			c.log.Warn("cannot ask Slurm about the jobs", "err", err)
		}
		return
	}
	var unlisted []*watch
	for _, w := range watches {
		status := listed.statusOf(w.task)
		if status.Word != "" {
			c.report(w, status, asked)
		} else if !w.status.Ended() {
			unlisted = append(unlisted, w)
		}
	}
	for some := range slices.Chunk(unlisted, maxAccounted) {
		c.askAccounts(ctx, name, some, listed)
	}
	c.releaseFailedLaunches(ctx, name, watches)
}

// askAccounts asks sacct about tasks that squeue no longer lists. Not every cluster keeps accounts.
func (c *Cluster) askAccounts(ctx context.Context, name string, watches []*watch, listed table) {
	var ids []string
	for _, w := range watches {
		id, _, _ := strings.Cut(w.task.ID, "_")
		ids = append(ids, id)
	}
	slices.Sort(ids)
	jobs := "--jobs=" + strings.Join(slices.Compact(ids), ",")
	query := onCluster(name, "--noheader", "--parsable2", "--allocations", jobs, "--format=JobID,JobName,State,Reason")
	asked := time.Now()
	out, err := c.run(ctx, "sacct", query...)
	if ctx.Err() != nil {
		return
	}
	accounted := parseTable(out)
	for _, w := range watches {
		if w.unaccounted.IsZero() {
			w.unaccounted = asked
		}
		switch status := accounted.statusOf(w.task); {
		case status.Word != "" && status.Ended():
			c.report(w, status, asked)
		case !unanswered(err) || time.Since(w.unaccounted) > accountsPatience:
			c.report(w, listed.statusOf(w.task), asked)
		}
	}
}

// failedLaunch matches the reason of a job that Slurm has put back and holds, as it does after a failed Prolog.
// A hold that a person has set reads otherwise, and is left alone.
var failedLaunch = regexp.MustCompile(`(?i)(launch|prolog).fail\w*.requeued.held`)

// releaseFailedLaunches lets such jobs try another node.
func (c *Cluster) releaseFailedLaunches(ctx context.Context, name string, watches []*watch) {
	var held []*watch
	var ids []string
	for _, w := range watches {
		if w.status.State == cluster.Waiting && failedLaunch.MatchString(w.status.Reason) && w.releases < maxReleases {
			held = append(held, w)
			ids = append(ids, w.task.ID)
		}
	}
	if len(held) == 0 {
		return
	}
	c.log.Info("releasing Slurm jobs whose launch failed", "jobs", ids)
	_, err := c.run(ctx, "scontrol", onCluster(name, "release", strings.Join(ids, ","))...)
	if err != nil {
		c.log.Warn("cannot release Slurm jobs", "err", err)
	}
	if !unanswered(err) {
		for _, w := range held {
			w.releases++
		}
	}
}
