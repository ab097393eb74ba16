package jobs

import (
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// owner returns the batch of a member, and any other job itself.
func (j *job) owner() *job {
	if j.parent != nil {
		return j.parent.job
	}
	return j
}

func (j *job) clusterName() string { return "sleap-rtc-" + j.owner().id }

func (j *job) clusterTask() cluster.Task {
	rec := j.record()
	return cluster.Task{ID: rec.SlurmID, Name: j.clusterName(), Cluster: rec.SlurmCluster}
}

func (j *job) onCluster() bool { return j.queue.cluster != nil && j.record().SlurmID != "" }

func (j *job) submissionDir() string {
	if name := j.record().ArrayDir; name != "" {
		return filepath.Join(j.owner().dir, name)
	}
	return j.dir
}

// notePlace records that the cluster has the job, in the task of this index and after so many others.
func (j *job) notePlace(t cluster.Task, arrayDir string, index, after int) {
	change := func(rec *record) {
		rec.SlurmID = t.ID
		rec.SlurmCluster = t.Cluster
		rec.ArrayDir = arrayDir
		rec.Task = index
		rec.After = after
		rec.Job.Reason = "Slurm job " + t.ID
	}
	if j.parent != nil {
		j.updateQuietly(change)
	} else {
		j.update(change)
	}
}

// sayWhyWaiting gives the reason of a queued job, or of a batch in which nothing runs.
func (j *job) sayWhyWaiting(reason string) {
	reason = safetext.Clip(reason, maxReason)
	stale := func(job room.Job) bool {
		idle := job.State == room.Queued || (job.State == room.Running && job.Batch != nil && job.Batch.Running == 0)
		return job.Reason != reason && (idle || (reason == "" && !job.State.Ended()))
	}
	if !stale(j.snapshot()) {
		return
	}
	j.update(func(rec *record) {
		if stale(rec.Job) {
			rec.Job.Reason = reason
		}
	})
}

// taskWatch has the latest answer about a task.
type taskWatch struct {
	task     cluster.Task
	status   atomic.Pointer[cluster.Status]
	answered chan struct{}
	stop     func()
}

func (q *Queue) watchTask(t cluster.Task) *taskWatch {
	w := &taskWatch{task: t, answered: make(chan struct{}, 1)}
	w.status.Store(&cluster.Status{})
	w.stop = q.cluster.Watch(t, func(status cluster.Status) {
		w.status.Store(&status)
		task.Offer(w.answered)
	})
	return w
}

// followOnCluster reads the runner's journal and hears the cluster, until the two show how the job ended.
func (q *Queue) followOnCluster(j *job, r *replay) task.Outcome {
	for {
		if outcome, ok := q.followInTask(j, r); ok {
			return outcome
		}
	}
}

// followInTask reports false if another task turns out to have the job, as when a submission was taken twice.
func (q *Queue) followInTask(j *job, r *replay) (task.Outcome, bool) {
	w := q.watchTask(j.clusterTask())
	defer w.stop()
	var pulse runner.Pulse
	var giveUp, seen time.Time
	var said string
	since, hurried := time.Now(), false
	for {
		status := r.interpret(*w.status.Load(), &pulse)
		if (status.State == cluster.Waiting || status.State == cluster.Running) && status.Asked.After(seen) {
			seen = status.Asked
			q.noteSeen(j, seen)
		}
		if !status.Ended() {
			giveUp = time.Time{}
		} else if giveUp.IsZero() {
			giveUp = time.Now().Add(journalPatience)
		}
		overdue := status.Ended() && time.Now().After(giveUp)
		r.catchUp()
		if overdue {
			r.salvage()
		}
		if j.clusterTask() != w.task {
			return task.Outcome{}, false
		}
		q.tenure.ensure()
		rec := j.record()
		if rec.Cancelled && !r.hasStarted() && runner.Withdraw(j.dir) {
			return task.Outcome{State: room.Cancelled}, true
		}
		if outcome, ok := r.verdict(status, overdue); ok {
			return outcome, true
		}
		// Only the cluster knows why a runner was signalled, or why a task does not go on to its next video.
		stalled := rec.After > 0 && !r.hasStarted() && time.Since(since) > nextVideoPatience
		if !hurried && (r.outcome != nil || stalled) {
			q.cluster.Hurry()
			hurried = true
		}
		if why := r.whyWaiting(w.task, status); why != said {
			j.owner().sayWhyWaiting(why)
			said = why
		}
		longest := runningPolls
		if status.State == cluster.Waiting && !r.hasStarted() {
			longest = pendingPolls
		}
		// The thousand waiting tasks of an earlier release's array are not polled.
		poll := time.After(q.pollAfter(since, longest))
		if rec.ArrayWidth > 0 && !r.hasStarted() && status.State < cluster.Running {
			poll = nil
		}
		select {
		case <-q.ctx.Done():
			return leftRunning, true
		case <-w.answered:
		case <-poll:
		}
	}
}

func (r *replay) whyWaiting(t cluster.Task, status cluster.Status) string {
	if status.State != cluster.Waiting || r.hasStarted() {
		return ""
	}
	why := "Slurm job " + t.ID + " is " + strings.ToLower(status.Word)
	if status.Reason != "" {
		why += ": " + status.Reason
	}
	return why
}

// cancelOnCluster passes on a cancel that came this long ago. A video that shares its
// task is ended through its runner, and the whole task only if that does not answer.
func (q *Queue) cancelOnCluster(j *job, ago time.Duration) {
	switch {
	case !j.record().sharesTask():
		q.cluster.Cancel(j.clusterTask())
	case ago < cancelAgain || j.runner.Load() == nil:
		j.ask(runner.End)
	case j.recallTask():
		q.cluster.Cancel(j.clusterTask())
	}
}

// leaveClusterLocked tidies up after a job that is about to give up its slot.
func (q *Queue) leaveClusterLocked(j *job, outcome task.Outcome) {
	if j.group.unfinished == 1 {
		q.gateOf(j).expectRoom(q.cfg.firstPause)
		// The task may still wait in the cluster, with nothing left to do.
		if outcome.State == room.Cancelled || outcome.State == room.Interrupted {
			q.cluster.Withdraw(j.clusterTask())
		}
	}
	if j.parent != nil && outcome.State == room.Cancelled && !j.record().Cancelled {
		q.haltLocked(j)
	}
}

// resubmitLocked queues a job whose task has ended without starting on it. That uses up no retry.
func (q *Queue) resubmitLocked(j *job, reason string) {
	j.updateQuietly(func(rec *record) {
		rec.clearPlace()
		rec.Job.Reason = ""
	})
	if j.parent == nil {
		j.sayWhyWaiting(reason + "; it is submitted again")
	}
	q.enqueue(j)
}
