package jobs

import (
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// replay turns a runner's reports into the job's own record, output and events. It
// always starts at the top and skips what the job already has, so adopting a job
// needs no saved position that a crash could leave stale.
type replay struct {
	job *job
	// read counts the bytes of the journal, and output those of the job's output in them.
	read, output int64
	// skipEpochs were taken before.
	skipEpochs int
	// started is when the runner's first report was read, by our own clock.
	started time.Time
	outcome *task.Outcome
	failing bool
}

func newReplay(j *job) *replay {
	return &replay{job: j, skipEpochs: max(j.countEpochs()-j.record().EarlierEpochs, 0)}
}

func (r *replay) hasStarted() bool { return !r.started.IsZero() }

func (r *replay) catchUp() {
	var err error
	r.read, err = runner.ReadJournal(r.job.dir, r.read, func(e runner.Entry) bool {
		r.apply(e)
		return true
	})
	if err != nil && !r.failing {
		r.job.log().Warn("cannot read what the job's runner reports", "err", err)
	}
	r.failing = err != nil
}

// salvage is for a runner that is gone without an outcome. What a hole in its journal hides will never come.
func (r *replay) salvage() {
	if r.outcome == nil {
		r.read = runner.SalvageJournal(r.job.dir, r.read, r.apply)
	}
}

func (r *replay) apply(e runner.Entry) {
	r.output = max(r.output, e.Offset)
	switch j := r.job; {
	case e.Started != 0:
		r.start(e)
	case e.Output != nil:
		j.output(r.output, e.Output.Stream, e.Output.Data)
		r.output += int64(len(e.Output.Data))
	case e.Step != nil:
		if steps := j.snapshot().Steps; e.Index >= 0 && e.Index < len(steps) && !steps[e.Index].State.Ended() {
			j.update(func(rec *record) { rec.Job.Steps[e.Index] = *e.Step })
		}
	case e.Progress != nil && r.skipEpochs == 0:
		j.progress(*e.Progress)
	case e.Progress != nil && e.Progress.Event == room.EpochEnd:
		r.skipEpochs--
	case e.Outcome != nil && e.Outcome.State.Ended():
		j.outputEnds(r.output)
		r.outcome = e.Outcome
	}
}

func (r *replay) start(e runner.Entry) {
	j := r.job
	r.started = time.Now()
	id := e.Runner
	if id == nil {
		id = &runner.Identity{SlurmID: j.record().SlurmID} // The first release had runners only on Slurm.
	}
	// The cluster may have taken a submission twice, and either of the two may come first.
	if rec := j.record(); rec.Job.State == room.Queued || rec.SlurmID != id.SlurmID {
		j.update(func(rec *record) {
			if rec.Job.Started == 0 {
				rec.Job.Started = e.Started
			}
			markRunning(rec)
			rec.SlurmID = id.SlurmID
		})
	}
	j.runner.Store(id)
	task.Offer(j.heard)
}
