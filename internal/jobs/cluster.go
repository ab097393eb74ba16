package jobs

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// SlurmConfig sends a worker's jobs to a cluster.
type SlurmConfig struct {
	slurm.Options
	// Program is the path of sleap-rtc, as the nodes see it.
	Program string
}

func (j *job) slurmJob() slurm.Job {
	return slurm.Job{ID: j.record().SlurmID, Name: "sleap-rtc-" + j.id}
}

// runOnCluster hands a job to Slurm and follows it.
func (q *Queue) runOnCluster(ctx context.Context, j *job) task.Outcome {
	// The files are made here because NFS remembers for a while that a name was missing.
	err := errors.Join(
		writeJSON(filepath.Join(j.dir, planFile), j.plan),
		os.WriteFile(filepath.Join(j.dir, journalFile), nil, 0o600),
		os.WriteFile(filepath.Join(j.dir, stopsFile), nil, 0o600))
	var submitted slurm.Job
	if err == nil {
		// A client's cancel waits for the id, without which it could not be carried out.
		submitted, err = q.cluster.Submit(q.ctx, j.slurmJob().Name, j.dir, j.plan.sbatch, []string{q.cfg.Slurm.Program, NodeCommand, j.dir})
	}
	if err != nil {
		j.withdrawPlan()
		if ctx.Err() != nil {
			return task.CutShort(ctx, nil)
		}
		return task.Outcome{State: room.Failed, Reason: "Slurm did not take the job: " + err.Error(), Hint: "check the worker's --slurm-* options against `sinfo`"}
	}
	j.update(func(rec *record) { rec.SlurmID, rec.Job.Reason = submitted.ID, "Slurm job "+submitted.ID })
	return q.followOnCluster(ctx, j)
}

// withdrawPlan makes sure that a job which Slurm took without our knowing does nothing.
func (j *job) withdrawPlan() { _ = os.Remove(filepath.Join(j.dir, planFile)) }

// followOnCluster returns no outcome if the worker shuts down first. The job
// goes on, and the next worker adopts it.
func (q *Queue) followOnCluster(ctx context.Context, j *job) task.Outcome {
	status, forget := q.cluster.Watch(j.slurmJob())
	defer forget()
	r := newReplay(j, q.cluster)
	tick := time.NewTicker(sharedFilePoll)
	defer tick.Stop()
	var nextCancel, giveUp time.Time
	for {
		if errors.Is(context.Cause(ctx), task.ErrCancelled) && !j.record().Cancelled {
			j.update(func(rec *record) { rec.Cancelled = true })
		}
		if j.record().Cancelled && time.Now().After(nextCancel) {
			nextCancel = time.Now().Add(cancelAgain)
			if err := q.cluster.Cancel(q.ctx, j.slurmJob()); err != nil {
				j.log.Warn("cannot cancel the Slurm job yet", "err", err)
			}
		}
		now := status()
		if now.Ended() && giveUp.IsZero() {
			giveUp = time.Now().Add(journalPatience)
		}
		overdue := now.Ended() && time.Now().After(giveUp)
		if r.catchUp(q.ctx); q.ctx.Err() != nil {
			return task.Outcome{State: room.Running}
		}
		if outcome, ok := r.verdict(now, overdue); ok {
			j.spent = []string{journalFile, planFile, stopsFile}
			return outcome
		}
		j.showQueue(now)
		select {
		case <-q.ctx.Done():
		case <-j.stops:
			j.passStop()
		case <-tick.C:
		}
	}
}

// showQueue says why the job waits.
func (j *job) showQueue(status slurm.Status) {
	rec := j.record()
	if rec.Job.State != room.Queued || (status.State != "PENDING" && status.State != "CONFIGURING") {
		return
	}
	reason := "Slurm job " + rec.SlurmID + " is " + strings.ToLower(status.State)
	if status.Reason != "None" && status.Reason != "" {
		reason += ": " + status.Reason
	}
	if reason != rec.Job.Reason {
		j.update(func(rec *record) { rec.Job.Reason = reason })
	}
}

func (j *job) passStop() {
	f, err := openAppend(filepath.Join(j.dir, stopsFile))
	if err == nil {
		_, err = f.WriteString("\n")
		err = errors.Join(err, f.Close())
	}
	if err != nil {
		j.log.Error("cannot pass the stop to the node", "err", err)
	}
}
