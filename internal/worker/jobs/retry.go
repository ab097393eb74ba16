package jobs

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

const retryHint = "`sleap-rtc retry JOB` goes on from where it was"

// restart readies a job that was cut off for another run under the same id, if
// it is to have one. The caller holds the lock, and queues the job.
func (q *Queue) restart(j *job, outcome task.Outcome) bool {
	rec := j.record()
	cutOff := outcome.State == room.Interrupted || outcome.TimedOut
	batchClosed := j.parent != nil && j.parent.record().Closed != ""
	if !cutOff || batchClosed {
		return false
	}
	// A video of a batch that the worker's shutdown cut off starts again without using up a retry.
	// So does one that ran out of time which other videos had shared.
	freeRetry := j.parent != nil && (q.ctx.Err() != nil || (outcome.TimedOut && rec.After > 0))
	p, err := runner.ReadPlan(j.dir)
	if (rec.Retries == 0 && !freeRetry) || err != nil {
		return false
	}
	if p.Sleap != nil {
		for i := range rec.Job.Steps {
			if rec.Job.Steps[i].State == room.Running {
				abandon(&rec.Job.Steps[i])
			}
		}
		err = drive.Run(func() error {
			p.Sleap.GoOnFrom(rec.Job.Steps, room.Succeeded, room.Stopped)
			return nil
		}, resultsOfSteps(rec.Job.Steps)...)
		if err == nil {
			err = p.Save()
		}
	}
	if err == nil {
		err = runner.Reset(j.dir)
	}
	if err != nil {
		j.log().Error("cannot start a job again", "err", err)
		return false
	}
	j.runner.Store(nil)
	epochs := j.countEpochs()
	j.update(func(rec *record) {
		j.notice(outcome.Reason + "; the job starts again")
		if !freeRetry {
			rec.Retries--
		}
		rec.Skew, rec.EarlierEpochs = rec.Job.OutputSize, epochs
		rec.clearPlace()
		rec.FalseStarts = 0
		rec.Job.Restarts++
		rec.Job.State, rec.Job.Reason, rec.Job.Steps = room.Queued, "starting again", p.Steps()
	})
	return true
}

func resultsOfSteps(steps []room.Step) (paths []string) {
	for _, step := range steps {
		if step.Result != "" {
			paths = append(paths, step.Result)
		}
	}
	return paths
}

// RetryAs submits a new job that does what an ended one left undone. The key is as for [Queue.SubmitAs].
func (q *Queue) RetryAs(request room.RetryRequest, by Author, key string) (room.Job, error) {
	old, err := q.find(request.JobID)
	if err != nil {
		return room.Job{}, err
	}
	job := old.snapshot()
	p, unreadable := runner.ReadPlan(old.dir)
	switch {
	case old.parent != nil:
		return room.Job{}, room.Errorf(room.CodeBadRequest, "%s is one video of a batch", job.ID).
			WithHint("retry the batch, %s", job.BatchID)
	case !job.State.Ended() || job.State == room.Succeeded:
		return room.Job{}, room.Errorf(room.CodeConflict, "there is nothing to retry in job %s: its state is %s", job.ID, job.State)
	case unreadable != nil || p.Spec == nil:
		return room.Job{}, errNoSpec(job.ID).WithHint("submit it again; a training goes on from its checkpoint with --resume")
	}
	q.giveWay(p.Spec, &request)
	if err := sleap.Change(*p.Spec, request.Options); err != nil {
		return room.Job{}, err
	}
	p.Spec.Slurm = changedRequest(p.Spec.Slurm, request.Slurm)
	rec := record{Key: key, Job: room.Job{By: by.Name, Invited: by.Invited, RetryOf: job.ID}}
	switch job.Kind {
	case room.JobBatch:
		return q.retryBatch(rec, old.batch, *p.Spec)
	case room.JobTrain:
		return q.submit(rec, func() (*runner.Plan, error) { return q.resumePlan(p, job.Steps, request.Options) })
	case room.JobTrack, room.JobRun: // These start over.
	}
	return q.submit(rec, func() (*runner.Plan, error) { return q.check(*p.Spec) })
}

// resumePlan readies a training's old plan for a retry. It keeps the configs as they were, and takes sleap-nn as it is now.
func (q *Queue) resumePlan(plan *runner.Plan, steps []room.Step, changes map[string]string) (*runner.Plan, error) {
	install := q.trainer.Find(q.ctx)
	if install.Problem != "" {
		return nil, room.Errorf(room.CodeUnsupported, "%s", install.Problem)
	}
	p := plan.Sleap
	p.Program, p.Python, p.Version = install.Program, install.Python, install.Version
	p.GoOnFrom(steps, room.Succeeded)
	return q.checkResources(plan, p.Change(changes, gpusAskedBy(plan.Spec)))
}

// changedRequest lays the parts that a retry gives over those of the job. Either may be nil.
func changedRequest(old, changes *room.SlurmRequest) *room.SlurmRequest {
	if old == nil || changes == nil {
		return cmp.Or(changes, old)
	}
	return &room.SlurmRequest{
		Partition: cmp.Or(changes.Partition, old.Partition),
		GPUs:      cmp.Or(changes.GPUs, old.GPUs),
		Minutes:   cmp.Or(changes.Minutes, old.Minutes),
	}
}

// retryBatch adds every video again. Those that were done are skipped, so the new batch has all results.
func (q *Queue) retryBatch(rec record, old *batch, spec room.JobSpec) (room.Job, error) {
	members, _ := q.listed(old.id) // If it has just expired, there are none.
	var videos []room.BatchVideo
	for _, member := range members {
		if p, err := runner.PlanIn(member.files); err == nil && p.Video != nil && p.Video.Failure == "" {
			videos = append(videos, *p.Video)
		}
	}
	const hint = "run the track command again; it sends and tracks only what is missing"
	if status := old.snapshot().Batch; len(videos) == status.Succeeded {
		return room.Job{}, room.Errorf(room.CodeConflict, "the other videos of batch %s never reached the worker", old.id).
			WithHint(hint)
	}
	var warnings []string
	if absent := spec.Batch.Total - len(videos); absent > 0 {
		warnings = []string{fmt.Sprintf("%d videos never reached the worker; %s", absent, hint)}
	}
	rec.Job.Warnings = warnings
	spec.Batch = &room.BatchSpec{Name: spec.Batch.Name, Total: len(videos)}
	job, err := q.submit(rec, func() (*runner.Plan, error) { return q.check(spec) })
	for some := range slices.Chunk(videos, maxAdded) {
		if err == nil {
			job, err = q.Add(room.BatchAdd{JobID: job.ID, Videos: some, More: true})
		}
	}
	return job, err
}
