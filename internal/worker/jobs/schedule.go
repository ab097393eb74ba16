package jobs

import (
	"context"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// The functions of this file that do not take the queue's lock need it held.

// group is jobs that were started together: one, or the tasks of a Slurm array.
// It holds a slot for each that can run at once.
type group struct {
	width, unfinished int
	sleap             bool
}

func (j *job) usesSleap() bool {
	switch j.snapshot().Kind {
	case room.JobTrain, room.JobTrack, room.JobBatch:
		return true
	case room.JobRun:
	}
	return false
}

// freeSlots says how many jobs of a sort could start now.
func (q *Queue) freeSlots(sleap bool) int {
	free := q.MaxJobs()
	// Unless the admin has set a number, one sleap-nn has the GPU to itself.
	alone := sleap && q.cfg.MaxJobs == 0
	for _, g := range q.groups {
		if alone && g.sleap {
			return 0
		}
		free -= min(g.width, g.unfinished)
	}
	if alone {
		free = min(free, 1)
	}
	return max(free, 0)
}

// enqueue has a job wait for a slot. A member waits within its batch.
func (q *Queue) enqueue(j *job) {
	if b := j.parent; b != nil {
		b.pending = append(b.pending, j)
		if len(b.pending) > 1 {
			return
		}
		j = b.job
	}
	q.waiting = append(q.waiting, j)
}

// startWaiting fills the free slots in order. A batch then goes to the back, so
// that a day's videos do not hold up a training.
func (q *Queue) startWaiting() {
	i := 0
	for i < len(q.waiting) && q.ctx.Err() == nil && q.freeSlots(false) > 0 {
		j := q.waiting[i]
		jobs, width := []*job{j}, min(q.freeSlots(j.usesSleap()), 1)
		if j.batch != nil {
			jobs, width = j.batch.next()
		}
		if width == 0 {
			i++
			continue
		}
		q.waiting = slices.Delete(q.waiting, i, i+1)
		if j.batch != nil && len(j.batch.pending) > 0 {
			q.waiting = append(q.waiting, j)
		}
		q.start(jobs, width)
	}
}

// start gives jobs their slots, and sees each to its end. Those that have a runner or a place in Slurm keep it.
func (q *Queue) start(jobs []*job, width int) {
	g := &group{width: width, unfinished: len(jobs), sleap: jobs[0].usesSleap()}
	q.groups = append(q.groups, g)
	contexts := make([]context.Context, len(jobs))
	for i, j := range jobs {
		j.group = g
		contexts[i], j.cancel = context.WithCancel(q.ctx)
		if j.record().Cancelled {
			j.cancel()
		}
	}
	q.tasks.Go(func() {
		if err := q.handToCluster(jobs, width); err != nil {
			q.refusedByCluster(jobs, err)
			return
		}
		for i, j := range jobs {
			q.tasks.Go(func() { q.conclude(j, q.supervise(contexts[i], j)) })
		}
	})
}

func (q *Queue) release(j *job) {
	j.cancel()
	g := j.group
	j.cancel, j.group = nil, nil
	g.unfinished--
	if g.unfinished == 0 {
		q.groups = slices.DeleteFunc(q.groups, func(other *group) bool { return other == g })
	}
}

// conclude takes a job's outcome, unless the job is left to the next worker.
func (q *Queue) conclude(j *job, outcome task.Outcome) {
	if !outcome.State.Ended() {
		return
	}
	// The runner may have been signalled together with the worker. Whether it was decides if the job starts again.
	if outcome.State == room.Interrupted && !j.record().Cancelled {
		task.AwaitShutdown(q.ctx)
	}
	// All under the lock, so that whoever hears of the end finds the slot free.
	q.mu.Lock()
	cancelled := j.record().Cancelled
	q.release(j)
	if j.parent != nil {
		j.parent.paused = false // Slurm has room for one more, whether this one ends or starts again.
	}
	switch {
	case cancelled && outcome.State == room.Interrupted:
		q.finish(j, task.Outcome{State: room.Cancelled, ExitCode: outcome.ExitCode})
	case !cancelled && q.restart(j, outcome):
		q.enqueue(j)
	default:
		q.finish(j, outcome)
	}
	q.startWaiting()
	var expired []*job
	if j.parent == nil || j.parent.over {
		expired = q.expire()
	}
	q.mu.Unlock()
	q.discard(expired)
}

// finish records the end of a job that has no slot.
func (q *Queue) finish(j *job, outcome task.Outcome) {
	j.over = true
	if j.parent != nil && j.snapshot().Started == 0 {
		j.updateQuietly(j.end(outcome))
	} else {
		j.update(j.end(outcome))
		j.log().Info("job ended", "state", outcome.State)
	}
	runner.Retire(j.dir)
	if j.parent != nil {
		q.memberEnded(j)
	}
}

func (q *Queue) dequeue(j *job) {
	if b := j.parent; b != nil {
		b.pending = without(b.pending, j)
		if len(b.pending) > 0 {
			return
		}
		j = b.job
	}
	q.waiting = without(q.waiting, j)
}

func without(jobs []*job, gone *job) []*job {
	return slices.DeleteFunc(jobs, func(j *job) bool { return j == gone })
}
