package jobs

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// The functions of this file that do not take the queue's lock need it held.

// group holds a slot: for one job, or for the videos that one task of the cluster tracks in turn.
// The array of an earlier release is one group too, with a slot for each video that can run at once.
type group struct {
	jobs []*job
	// contexts has that of each job. It ends when the job is cancelled, or the queue closes.
	contexts          []context.Context
	width, unfinished int
	// sleap says that it runs sleap-nn with no card of this worker's giving.
	sleap bool
	// recalled says that the task has been told to start no further video.
	recalled bool
	// submitted is when this worker handed the task to the cluster, and seen when that last had it waiting or running.
	submitted, seen time.Time
}

// current returns the first job that still has the slot.
func (g *group) current() *job {
	return g.jobs[slices.IndexFunc(g.jobs, func(j *job) bool { return j.group == g })]
}

func (j *job) usesSleap() bool {
	switch j.snapshot().Kind {
	case room.JobTrain, room.JobTrack, room.JobBatch:
		return true
	case room.JobRun:
	}
	return false
}

// freeSlots says how many jobs could start now: any, or those that run sleap-nn without a card.
func (q *Queue) freeSlots(sleap bool) int {
	free := q.MaxJobs()
	// Unless the admin has set a number, one sleap-nn has the CPU, or a GPU of another make, to itself.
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

// startWaiting fills the free slots in order, or has that done on the cluster.
func (q *Queue) startWaiting() {
	if q.cluster != nil {
		task.Offer(q.dispatchWanted)
		q.sayClusterPlacesLocked()
		return
	}
	q.startHereLocked()
}

// passTurnLocked takes a job out of the queue. A batch with more to do goes
// to the back, so that a day's videos do not hold up a training.
func (q *Queue) passTurnLocked(j *job) {
	q.waiting = without(q.waiting, j)
	if j.batch != nil && len(j.batch.pending) > 0 {
		q.waiting = append(q.waiting, j)
	}
}

// start gives jobs their slots, and sees each to its end. Those that have a runner or a place in the cluster keep it.
func (q *Queue) start(jobs []*job, width int) { q.launchLocked(q.reserveLocked(jobs, width)) }

func (q *Queue) reserveLocked(jobs []*job, width int) *group {
	g := &group{jobs: jobs, width: width, unfinished: len(jobs)}
	for _, j := range jobs {
		ctx, cancel := context.WithCancel(q.ctx)
		if j.record().Cancelled {
			cancel()
		}
		j.group = g
		j.cancel = cancel
		g.contexts = append(g.contexts, ctx)
		g.sleap = j.usesSleap() && len(j.cards) == 0
	}
	if len(jobs) > 0 {
		q.groups = append(q.groups, g)
	}
	return g
}

// launchLocked supervises the jobs of a group. Of those that share a task, each waits for its turn or its cancel.
func (q *Queue) launchLocked(g *group) {
	var before chan struct{}
	for i, j := range g.jobs {
		if j.group != g {
			continue
		}
		turn, done := before, make(chan struct{})
		if j.record().sharesTask() {
			before = done
		}
		q.tasks.Go(func() {
			defer close(done)
			if turn != nil {
				select {
				case <-turn:
				case <-g.contexts[i].Done():
					defer func() { <-turn }()
				}
			}
			q.conclude(j, q.supervise(g.contexts[i], j))
		})
	}
}

func (q *Queue) release(j *job) {
	j.cancel()
	q.releaseCardsLocked(j)
	g := j.group
	j.cancel, j.group = nil, nil
	g.unfinished--
	if g.unfinished == 0 {
		q.groups = slices.DeleteFunc(q.groups, func(other *group) bool { return other == g })
	}
}

// conclude takes a job's outcome, unless the job is left to the next worker.
func (q *Queue) conclude(j *job, outcome task.Outcome) {
	if outcome.State == leftRunning.State {
		return
	}
	q.tenure.ensure()
	// The runner may have been signalled together with the worker. Whether it was decides if the job starts again.
	if outcome.State == room.Interrupted && !j.record().Cancelled {
		task.AwaitShutdown(q.ctx)
	}
	// All under the lock, so that whoever hears of the end finds the slot free.
	q.mu.Lock()
	cancelled := j.record().Cancelled
	if j.onCluster() {
		q.leaveClusterLocked(j, outcome)
	}
	q.release(j)
	switch {
	case cancelled && (outcome.State == room.Interrupted || outcome.State == room.Queued):
		q.finish(j, task.Outcome{State: room.Cancelled, ExitCode: outcome.ExitCode})
	case outcome.State == room.Queued:
		q.resubmitLocked(j, outcome.Reason)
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
	j.retire()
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
