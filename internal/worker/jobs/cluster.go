package jobs

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// SlurmConfig sends a worker's jobs to a cluster.
type SlurmConfig struct {
	slurm.Options
	// Program is the path of sleap-rtc, as the nodes see it.
	Program string
}

// slurmJob names the tasks of an array after their batch.
func (j *job) slurmJob() slurm.Job {
	rec := j.record()
	id, _, _ := strings.Cut(j.id, ".")
	return slurm.Job{ID: rec.SlurmID, Name: "sleap-rtc-" + id, Cluster: rec.SlurmCluster}
}

func (j *job) slurmLog() string {
	rec := j.record()
	if _, index, isTask := strings.Cut(rec.SlurmID, "_"); isTask {
		return filepath.Join(filepath.Dir(j.dir), rec.ArrayDir, slurm.TaskLog(index))
	}
	return filepath.Join(j.dir, slurm.LogFile)
}

// arrayLimit returns the most tasks in one Slurm array. It is 1 without a cluster, or if the answer is not wanted.
func (q *Queue) arrayLimit(wanted bool) int {
	if q.cluster == nil || !wanted {
		return 1
	}
	return q.cluster.ArrayLimit(q.ctx)
}

// handToCluster submits a job, or several as an array. It does nothing for jobs that Slurm or a runner already has.
func (q *Queue) handToCluster(jobs []*job, width int) error {
	first := jobs[0]
	if q.cluster == nil || first.record().SlurmID != "" || (len(jobs) == 1 && runner.Taken(first.dir)) {
		return nil
	}
	s, err := q.submission(jobs, width)
	if err != nil {
		return err
	}
	// A client's cancel does not interrupt sbatch, since scancel needs the id that it prints.
	submitted, err := q.cluster.Submit(q.ctx, s)
	if err != nil {
		return err
	}
	if s.Tasks == 0 {
		first.update(func(rec *record) {
			rec.SlurmID, rec.SlurmCluster, rec.Job.Reason = submitted.ID, submitted.Cluster, "Slurm job "+submitted.ID
		})
		return nil
	}
	for i, j := range jobs {
		j.updateQuietly(func(rec *record) {
			rec.SlurmID, rec.SlurmCluster = fmt.Sprintf("%s_%d", submitted.ID, i), submitted.Cluster
			rec.ArrayDir, rec.ArrayWidth = filepath.Base(s.Dir), width
			rec.Job.Reason = "Slurm job " + rec.SlurmID
		})
	}
	return nil
}

func (q *Queue) submission(jobs []*job, width int) (s slurm.Submission, err error) {
	first := jobs[0]
	// The admin may have changed the limits since the job was taken.
	options, faults := q.cfg.Slurm.Args(first.record().Slurm)
	if len(faults) > 0 {
		return s, errors.New(faults[0].Message)
	}
	var names []string
	for _, j := range jobs {
		if err := runner.Prepare(j.dir); err != nil {
			return s, err
		}
		names = append(names, filepath.Base(j.dir))
	}
	s = slurm.Submission{Name: first.slurmJob().Name, Dir: first.dir, Options: options}
	if len(jobs) == 1 {
		s.Argv = []string{q.cfg.Slurm.Program, runner.NodeCommand, s.Dir}
		return s, nil
	}
	if s.Dir, err = os.MkdirTemp(first.parent.dir, "array-"); err != nil {
		return s, err
	}
	s.Argv, s.Tasks, s.Width = []string{q.cfg.Slurm.Program, runner.ArrayCommand, s.Dir}, len(jobs), width
	return s, runner.WriteTasks(s.Dir, names)
}

// refusedByCluster fails a job. The members of a batch may wait and be tried in
// smaller numbers, since sites limit how many jobs one user can have queued.
func (q *Queue) refusedByCluster(jobs []*job, err error) {
	if q.ctx.Err() != nil {
		return
	}
	failed := task.Outcome{
		State:  room.Failed,
		Reason: "Slurm did not take the job: " + err.Error(),
		Hint:   "check the worker's --slurm-* options against `sinfo`",
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	defer q.startWaiting()
	for _, j := range jobs {
		q.release(j)
	}
	b := jobs[0].parent
	tryAgain := b != nil && b.backOff(len(jobs))
	if b != nil && !tryAgain {
		jobs = append(jobs, q.takePending(b)...)
	}
	for _, j := range jobs {
		switch {
		case j.record().Cancelled:
			q.finish(j, task.Outcome{State: room.Cancelled})
		case tryAgain:
			q.enqueue(j)
		default:
			q.finish(j, failed)
		}
	}
}

// followOnCluster reads the runner's journal and polls Slurm, until the two show how the job ended.
func (q *Queue) followOnCluster(j *job, r *replay) task.Outcome {
	if outcome, ok := r.verdict(slurm.Status{}, false); ok {
		return outcome
	}
	watch := q.cluster.Watch(j.slurmJob())
	defer func() { watch.Close() }()
	defer q.cluster.Hurry()
	var pulse runner.Pulse
	var giveUp time.Time
	for {
		if now := j.slurmJob(); now != watch.Job {
			watch.Close()
			watch, giveUp = q.cluster.Watch(now), time.Time{}
		}
		status := watch.Status()
		// Slurm loses sight of a job that has moved to another cluster, or when its own state is lost.
		if status.State == slurm.Forgotten && r.started && r.outcome == nil && pulse.Beating(j.dir) {
			status = slurm.Status{}
		}
		if !status.Ended() {
			giveUp = time.Time{}
		} else if giveUp.IsZero() {
			giveUp = time.Now().Add(journalPatience)
		}
		overdue := status.Ended() && time.Now().After(giveUp)
		hadOutcome := r.outcome != nil
		r.catchUp()
		if outcome, ok := r.verdict(status, overdue); ok && j.slurmJob() == watch.Job {
			return outcome
		}
		if r.outcome != nil && !hadOutcome {
			q.cluster.Hurry()
		}
		j.showWhyWaiting(status)
		// A thousand waiting tasks are not looked at four times a second.
		poll := time.After(runner.Poll)
		if !r.started && strings.Contains(watch.Job.ID, "_") && (status.Waiting() || status.State == "") {
			poll = nil
		}
		select {
		case <-q.ctx.Done():
			return leftRunning
		case <-watch.Changed:
		case <-poll:
		}
	}
}

// showWhyWaiting says why the job waits. For a member it is the batch that says so, until it runs.
func (j *job) showWhyWaiting(status slurm.Status) {
	if !status.Waiting() || j.snapshot().State != room.Queued {
		return
	}
	id := j.record().SlurmID
	if j.parent != nil {
		j = j.parent.job
		id, _, _ = strings.Cut(id, "_")
	}
	reason := "Slurm job " + id + " is " + strings.ToLower(status.State)
	if status.Reason != "None" && status.Reason != "" {
		reason += ": " + status.Reason
	}
	if job := j.snapshot(); job.State == room.Queued && reason != job.Reason {
		j.update(func(rec *record) { rec.Job.Reason = reason })
	}
}
