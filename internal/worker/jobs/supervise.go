package jobs

import (
	"cmp"
	"context"
	"os"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// leftRunning stands in for an outcome when the worker shuts down and the job goes on without it.
var leftRunning = task.Outcome{State: room.Running}

// supervise starts a job's runner, unless it has one or Slurm will start one, and follows it to its end.
func (q *Queue) supervise(ctx context.Context, j *job) task.Outcome {
	over := make(chan struct{})
	var relaying sync.WaitGroup
	defer relaying.Wait()
	defer close(over)
	relaying.Go(func() { q.relayRequests(ctx, j, over) })

	q.tenure.ensure()
	if j.record().SlurmID == "" && !runner.Taken(j.dir) {
		if outcome, ok := q.runHere(j); ok {
			return outcome
		}
	}
	outcome := q.follow(j)
	// A client asks for the results as soon as it hears of the end, and another machine may have written them.
	for _, step := range j.snapshot().Steps {
		if step.State == room.Succeeded && step.Result != "" {
			for _, path := range append([]string{step.Result}, step.Exports...) {
				drive.AwaitVisible(ctx, path, time.UnixMilli(step.Ended))
			}
		}
	}
	return outcome
}

// pollAfter returns when to read again the journal of a job that has been followed since then.
func (q *Queue) pollAfter(since time.Time, longest pauses) time.Duration {
	if q.cfg.Watched != nil && !q.cfg.Watched() {
		return runner.Pause(since, longest.alone)
	}
	return runner.Pause(since, longest.watched)
}

// pauses has one for while a client is connected, and one for while none is.
type pauses struct{ watched, alone time.Duration }

// runHere runs a job on this machine, in a kept runner or a new one. It reads the reports from a pipe,
// which is prompt and needs no room on the disk. It returns false if the pipe closes before an outcome.
func (q *Queue) runHere(j *job) (task.Outcome, bool) {
	if j.snapshot().State != room.Running {
		j.update(markRunning)
	}
	if err := j.prepare(); err != nil {
		return cannotStart(err), true
	}
	env := q.envOf(j)
	if outcome, ok := q.runInKept(j, env); ok || runner.Taken(j.dir) {
		return outcome, ok
	}
	q.kept.dismissFrom(j.record().Cards)
	child, err := runner.Start(j.dir, env)
	if err != nil {
		return cannotStart(err), true
	}
	if outcome, ok := q.listen(j, child, env); ok {
		return outcome, true
	}
	if complaint := child.Wait(); complaint != "" && j.runner.Load() == nil {
		return task.Outcome{State: room.Failed, Reason: "the job's runner did not start: " + complaint}, true
	}
	return task.Outcome{}, false
}

func cannotStart(err error) task.Outcome {
	return task.Outcome{State: room.Failed, Reason: "the worker cannot start the job: " + err.Error()}
}

// listen takes a runner's reports. After an outcome it keeps the runner or lets it go. Without one, the caller must wait for it.
func (q *Queue) listen(j *job, child *runner.Child, env []string) (task.Outcome, bool) {
	r := newReplay(j)
	child.Listen(r.apply)
	if r.outcome == nil {
		return task.Outcome{}, false
	}
	if j.parent != nil && r.outcome.State != room.Interrupted && j.runnerUse.CompareAndSwap(runnerUnasked, runnerKept) {
		q.kept.keep(child, env, j.record().Cards)
	} else {
		q.tasks.Go(func() { child.Wait() })
	}
	return *r.outcome, true
}

// follow reads a runner's journal until that has an outcome, or the runner is known to be gone.
func (q *Queue) follow(j *job) task.Outcome {
	r := newReplay(j)
	var pulse runner.Pulse
	since := time.Now()
	for !j.onCluster() {
		// The journal is read after the check for life, so that an outcome written just before the end is not missed.
		id := j.runner.Load()
		gone := id == nil && time.Since(since) > journalPatience
		if id.Local() {
			gone = !id.Alive()
		} else if id != nil {
			gone = !pulse.Beating(j.dir)
		}
		r.catchUp()
		if gone {
			r.salvage()
		}
		switch id := j.runner.Load(); {
		case j.onCluster():
			continue
		case r.outcome != nil:
			return *r.outcome
		case gone:
			q.tenure.ensure()
			proc.Sweep(q.claim.tag(j.id))
			return task.Outcome{
				State:  room.Interrupted,
				Reason: "the job's processes were killed, or its machine went down",
				Hint:   retryHint,
			}
		case q.ctx.Err() != nil && id != nil && !id.Local():
			return leftRunning
		}
		select {
		case <-time.After(q.pollAfter(since, runningPolls)):
		case <-q.ctx.Done():
			time.Sleep(runner.Poll)
		}
	}
	return q.followOnCluster(j, r)
}

// relayRequests passes stops, a cancel and the worker's shutdown on to the runner, until over is closed.
func (q *Queue) relayRequests(ctx context.Context, j *job, over <-chan struct{}) {
	// stops stays nil until the runner has reported: before that, a signal would kill it.
	var stops <-chan struct{}
	var again <-chan time.Time
	var cancelledAt time.Time
	ended, told := ctx.Done(), false
	for {
		select {
		case <-over:
			return
		case <-j.heard:
			stops = j.stops
		case <-stops:
			j.ask(runner.Stop)
			continue
		case <-ended:
			ended = nil
		case <-again:
			if id := j.runner.Load(); id.Local() {
				_ = id.Signal(os.Kill) // It fails only if the runner is gone.
			}
		}
		if ctx.Err() == nil {
			continue
		}
		cancelled := j.record().Cancelled
		switch id := j.runner.Load(); {
		case j.onCluster():
			if cancelled {
				cancelledAt = cmp.Or(cancelledAt, time.Now())
				q.cancelOnCluster(j, time.Since(cancelledAt))
				again = time.After(cancelAgain)
			}
		case id != nil && !told && (cancelled || id.Local()):
			j.ask(runner.End)
			told, again = true, time.After(killAfter)
		}
	}
}

func (j *job) ask(request runner.Request) {
	j.runnerUse.CompareAndSwap(runnerUnasked, runnerAsked)
	if j.runnerUse.Load() == runnerKept {
		return
	}
	if err := runner.Ask(j.dir, j.runner.Load(), request); err != nil {
		j.log().Error("cannot pass a request to the job's runner", "err", err)
	}
}
