package jobs

import (
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
)

// counted is a job that leaves a line in the tally each time it runs.
var counted = shell("echo ran >>tally")

// sleeper runs until the file "gate" exists.
var sleeper = shell("echo $$; until test -e gate; do sleep 0.05; done")

func (b bench) waitsFor(id, reason string) {
	b.t.Helper()
	b.await(id, "the reason "+reason, func(job room.Job) bool { return strings.Contains(job.Reason, reason) })
}

func (b bench) wantTally(want int) {
	b.t.Helper()
	if got := b.tally(); got != want {
		b.t.Errorf("got %d runs, want %d:\n%s", got, want, b.read(b.cfg.Dir, "tally"))
	}
}

func (c *fakeCluster) wantSubmitted(t *testing.T, want ...int) {
	t.Helper()
	if got := c.submitted(); !slices.Equal(got, want) {
		t.Errorf("the submissions had %v tasks, want %v", got, want)
	}
}

func TestJobsWaitWhileTheClusterIsAway(t *testing.T) {
	b, c := clusterBench(t, 4)
	c.change(func() { c.away = true })
	unwanted, single := b.submit(counted), b.submit(counted)
	batch := b.startBatch(6)
	for _, id := range []string{unwanted, single, batch} {
		b.waitsFor(id, errAway.Error())
	}
	b.must(b.Cancel(unwanted))
	b.ends(unwanted, room.Cancelled)
	c.wantSubmitted(t, 1)

	b.write("gate", "")
	c.change(func() { c.away = false })
	b.ends(single, room.Succeeded)
	b.ends(batch, room.Succeeded)
	b.wantTally(7)
}

func TestAJobThatWasTakenWithoutAnAnswerIsFound(t *testing.T) {
	for name, c := range map[string]struct{ restart, forget bool }{
		"by the same worker":            {},
		"by the next worker":            {restart: true},
		"after the cluster forgot it":   {forget: true},
		"after both have forgotten all": {restart: true, forget: true},
	} {
		t.Run(name, func(t *testing.T) {
			b, site := clusterBench(t, 4)
			site.change(func() {
				site.submit = func(s cluster.Submission) ([]cluster.Task, error) {
					_, _ = site.take(s)
					site.away = true
					return nil, errAway
				}
			})
			b.write("gate", "")
			batch := b.startBatch(5)
			site.awaitTasks(t, 2, cluster.Exited)
			if c.restart {
				b = b.restart()
			}
			site.change(func() {
				site.away = false
				if c.forget {
					site.tasks = nil
				}
			})
			b.ends(batch, room.Succeeded)
			b.wantTally(5)
			site.wantSubmitted(t, 2)
		})
	}
}

func TestASubmissionThatIsTakenTwiceRunsOnce(t *testing.T) {
	b, c := clusterBench(t, 4)
	c.change(func() {
		c.submit = func(s cluster.Submission) ([]cluster.Task, error) {
			_, _ = c.take(s)
			return c.take(s)
		}
	})
	b.write("gate", "")
	single, batch := b.submit(counted), b.startBatch(8)
	b.ends(single, room.Succeeded)
	b.ends(batch, room.Succeeded)
	b.wantTally(9)
}

func TestASubmissionThatArrivesAfterItsRepeatRunsNothing(t *testing.T) {
	b, c := clusterBench(t, 4)
	var late cluster.Submission
	c.change(func() {
		c.submit = func(s cluster.Submission) ([]cluster.Task, error) {
			late, c.submit = s, nil
			return nil, errAway
		}
	})
	b.ends(b.submit(counted), room.Succeeded)
	c.change(func() { _, _ = c.take(late) })
	c.awaitTasks(t, 2, cluster.Exited)
	b.wantTally(1)
}

func TestOnlyARejectionFailsAJob(t *testing.T) {
	b, c := clusterBench(t, 4)
	refuse := func(kind error) {
		c.change(func() {
			c.submit = func(cluster.Submission) ([]cluster.Task, error) { return nil, cluster.Refusal(kind, "not you") }
		})
	}
	refuse(cluster.ErrFull)
	single, batch := b.submit(counted), b.startBatch(12)
	b.waitsFor(single, "not you")
	b.waitsFor(batch, "not you")
	refuse(cluster.ErrRejected)
	if job := b.ends(single, room.Failed); job.Reason != "Slurm did not take the job: not you" {
		t.Errorf("the reason is %q, want the cluster's words", job.Reason)
	}
	if job := b.ends(batch, room.Failed); job.Batch.Failed != 12 {
		t.Errorf("got %+v, want all videos failed", job.Batch)
	}
}

func TestAJobThatNeverStartedIsSubmittedAgainThreeTimes(t *testing.T) {
	b, c := clusterBench(t, 4)
	c.change(func() { c.closed = true })
	id := b.submit(counted)
	b.waitsFor(id, "is pending: Priority")
	c.change(func() { c.tasks = nil })
	for _, as := range []cluster.State{cluster.Evicted, cluster.Exited, cluster.Exited} {
		c.awaitTasks(t, 1, cluster.Waiting)
		c.endAll(as)
	}
	if job := b.ends(id, room.Failed); !strings.Contains(job.Reason, "did not start on its node") {
		t.Errorf("the reason is %q", job.Reason)
	}
	c.wantSubmitted(t, 1, 1, 1, 1)
}

func TestHowTheClusterEndsARunningJob(t *testing.T) {
	for reason, c := range map[string]struct {
		as   cluster.State
		want room.JobState
	}{
		"cancelled outside":   {cluster.Cancelled, room.Cancelled},
		"time limit":          {cluster.TimedOut, room.Failed},
		"out of memory":       {cluster.OutOfMemory, room.Failed},
		"before its work did": {cluster.Evicted, room.Interrupted},
		"no longer knows":     {cluster.Forgotten, room.Interrupted},
	} {
		t.Run(reason, func(t *testing.T) {
			b, site := clusterBench(t, 4)
			id := b.submit(sleeper)
			b.printedPID(id)
			site.endAll(c.as)
			if job := b.ends(id, c.want); !strings.Contains(job.Reason, reason) {
				t.Errorf("the reason is %q", job.Reason)
			}
		})
	}
}

func TestAJobThatTheClusterPutsBackStartsAgainUnderItsRetries(t *testing.T) {
	b, c := clusterBench(t, 4)
	spec := sleeper
	spec.Retries = 1
	id := b.submit(spec)
	b.printedPID(id)
	c.change(func() { c.closed = true })
	c.endAll(cluster.Waiting)
	c.awaitTasks(t, 1, cluster.Cancelled)
	b.write("gate", "")
	c.change(func() { c.closed = false })
	if job := b.ends(id, room.Succeeded); job.Restarts != 1 {
		t.Errorf("got %d restarts, want 1", job.Restarts)
	}
}

func TestARunningJobOutlastsAClusterThatForgetsIt(t *testing.T) {
	b, c := clusterBench(t, 4)
	id := b.submit(sleeper)
	b.printedPID(id)
	c.change(func() { c.tasks = nil })
	b = b.restart()
	b.write("gate", "")
	b.ends(id, room.Succeeded)
	c.wantSubmitted(t, 1)
}

func TestACancelReachesTheCluster(t *testing.T) {
	b, c := clusterBench(t, 4)
	running := b.submit(sleeper)
	b.printedPID(running)
	c.change(func() { c.closed = true })
	waiting, batch := b.submit(sleeper), b.startBatch(8)
	c.awaitTasks(t, 3, cluster.Waiting)
	for _, id := range []string{batch, waiting, running} {
		b.must(b.Cancel(id))
		b.ends(id, room.Cancelled)
	}
	c.awaitTasks(t, 4, cluster.Cancelled)
}
