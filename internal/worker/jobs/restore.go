package jobs

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// restore takes up where earlier runs of the worker left off.
func (q *Queue) restore() error {
	jobs, err := q.readJobs(q.claim.dir, topLevelID)
	if err != nil {
		return err
	}
	jobs = slices.DeleteFunc(jobs, func(j *job) bool { return j.rec.Job.Batch != nil && !q.restoreBatch(j) })
	var unfinished []*job
	for _, j := range jobs {
		if !j.over {
			j.recallWish()
		}
		if j.batch != nil {
			unfinished = append(unfinished, j.batch.members...)
		} else {
			unfinished = append(unfinished, j)
		}
	}
	unfinished = slices.DeleteFunc(unfinished, func(j *job) bool { return j.over })
	// Kill what earlier jobs left behind, unless a job still runs. A Slurm job counts, as its node may be this machine.
	if len(jobs) > 0 && !slices.ContainsFunc(unfinished, (*job).hasRunner) {
		proc.Sweep(q.claim.tag(""))
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range jobs {
		q.remember(j)
	}
	unsettled := q.recallHandoverLocked()
	var running, waiting []*job
	for _, j := range unfinished {
		switch {
		case j.group != nil: // It is part of the handover.
		case j.hasRunner():
			running = append(running, j)
		default:
			waiting = append(waiting, j)
		}
	}
	// Those that run come first, so that they have their slots and their twins wait for them.
	q.adopt(running)
	for _, j := range waiting {
		q.requeue(j)
	}
	for _, j := range jobs {
		if j.batch != nil {
			q.endIfDone(j.batch)
		}
	}
	q.cancelRevokedLocked()
	if q.cluster != nil {
		q.tasks.Go(func() { q.dispatch(unsettled) })
	}
	q.startWaiting()
	q.discard(q.expire())
	return nil
}

func (j *job) hasRunner() bool { return j.record().SlurmID != "" || runner.Taken(j.dir) }

// restoreBatch reports false if the members cannot be read. The batch is then left as it is, for a later worker.
func (q *Queue) restoreBatch(j *job) bool {
	var p *runner.Plan
	if !j.over {
		var err error
		if p, err = runner.ReadPlan(j.dir); err != nil || p.Batch == nil {
			j.log().Warn("a batch has lost its plan, and takes no more videos", "err", err)
			p, j.rec.Closed = nil, room.Failed
		}
	}
	j.batch = newBatch(j, p)
	members, err := q.readJobs(j.dir, func(name string) string {
		if _, err := strconv.Atoi(name); err != nil {
			return ""
		}
		return j.id + "." + name
	})
	if err != nil {
		j.log().Error("passing over a batch whose videos' records cannot be read", "err", err)
		return false
	}
	status := j.rec.Job.Batch
	*status = room.BatchStatus{Total: status.Total, Results: status.Results, Summary: status.Summary}
	for _, member := range members {
		j.batch.addMember(member)
		countMember(status, member.rec.Job, 1)
	}
	return true
}

// adopt follows jobs that went on without a worker. Those that shared their slots do so again.
func (q *Queue) adopt(jobs []*job) {
	groups := map[string][]*job{}
	for _, j := range jobs {
		rec := j.record()
		if rec.SlurmID != "" && q.cluster == nil {
			q.finish(j, task.Outcome{
				State:  room.Interrupted,
				Reason: "the worker came back without --slurm, and cannot follow Slurm job " + rec.SlurmID,
				Hint:   "see `squeue --jobs " + rec.SlurmID + "`",
			})
			continue
		}
		q.resumeWorkLocked(j)
		q.recallCardsLocked(j)
		key := j.id
		if rec.ArrayDir != "" {
			key = fmt.Sprint(rec.Job.BatchID, "/", rec.ArrayDir, "/", rec.Task)
		}
		groups[key] = append(groups[key], j)
	}
	for _, jobs := range groups {
		slices.SortStableFunc(jobs, func(a, b *job) int { return cmp.Compare(a.record().After, b.record().After) })
		jobs[0].log().Info("adopting a job", "jobs", len(jobs))
		q.start(jobs, max(jobs[0].record().ArrayWidth, 1))
	}
}

// resumeWorkLocked restores what a batch knew of a member that may be running.
func (q *Queue) resumeWorkLocked(j *job) {
	if j.parent == nil {
		return
	}
	if p, err := runner.PlanIn(j.files); err == nil && p.Sleap != nil {
		j.work = p.Sleap.Receipts
		q.working[j.work] = j
	}
	// The last worker may have died while it passed a batch's cancel on.
	if j.parent.record().Closed == room.Cancelled {
		j.updateQuietly(func(rec *record) { rec.Cancelled = true })
	}
}

// requeue puts a job that no runner has started on back into the queue, or ends it if it can no longer run.
func (q *Queue) requeue(j *job) {
	p, err := runner.PlanIn(j.files)
	// The first release kept no plan of a waiting job, and ran local jobs itself.
	if err != nil || (p.Spec == nil && p.Video == nil) {
		proc.Sweep(q.claim.tag(j.id))
		q.finish(j, task.Outcome{State: room.Interrupted, Reason: "the worker died before the job ended", Hint: "submit it again"})
		return
	}
	if p.Sleap == nil {
		if _, err := allowed(q.cfg.Allow, p.Argv); err != nil {
			q.finish(j, task.Outcome{State: room.Failed, Reason: "after a restart, " + err.Error()})
			return
		}
	}
	batchEnded := j.parent != nil && slices.Contains([]room.JobState{room.Stopped, room.Cancelled}, j.parent.record().Closed)
	if j.record().Cancelled || batchEnded {
		q.finish(j, task.Outcome{State: room.Cancelled})
		return
	}
	// The next runner counts from 0, also if the last worker died before it had noted that.
	if j.snapshot().State != room.Queued {
		epochs := j.countEpochs()
		j.update(func(rec *record) {
			rec.Job.State = room.Queued
			rec.Skew, rec.EarlierEpochs = rec.Job.OutputSize, epochs
		})
	}
	if j.parent != nil {
		j.work = p.Sleap.Receipts
	}
	q.enqueueUnlessTwin(j)
}
