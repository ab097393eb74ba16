package jobs

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// remember lists a job. The caller holds the lock.
func (q *Queue) remember(j *job) {
	q.all, q.seq = append(q.all, j), max(q.seq, j.rec.Seq)
	if j.rec.Key != "" {
		q.keys[j.rec.Key] = j
	}
}

// readJobs returns the jobs in a folder, in order. idOf gives the id for the name
// of a job's folder, or "". A record that cannot be read is left where it is.
func (q *Queue) readJobs(dir string, idOf func(name string) string) (jobs []*job, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		id, path := idOf(entry.Name()), filepath.Join(dir, entry.Name())
		if id == "" {
			continue
		}
		switch rec, err := readRecord(path, id); {
		case err == nil:
			jobs = append(jobs, q.newJob(rec, path))
		case !errors.Is(err, fs.ErrNotExist):
			q.cfg.Logger.Warn("passing over a job's record", "err", err)
		}
	}
	slices.SortFunc(jobs, func(a, b *job) int { return cmp.Compare(a.rec.Seq, b.rec.Seq) })
	return jobs, err
}

func topLevelID(name string) string {
	if !strings.HasPrefix(name, idStart) {
		return ""
	}
	return name
}

// restore takes up where earlier runs of the worker left off.
func (q *Queue) restore() error {
	jobs, err := q.readJobs(q.claim.dir, topLevelID)
	if err != nil {
		return err
	}
	var unfinished []*job
	for _, j := range jobs {
		if j.rec.Job.Batch != nil {
			q.restoreBatch(j)
			unfinished = append(unfinished, j.batch.members...)
		} else {
			unfinished = append(unfinished, j)
		}
	}
	unfinished = slices.DeleteFunc(unfinished, func(j *job) bool { return j.over })
	// A node of a small cluster can be this very machine, and its jobs are no orphans either.
	if len(jobs) > 0 && !slices.ContainsFunc(unfinished, (*job).hasRunner) {
		proc.Sweep(q.claim.tag(""))
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range jobs {
		q.remember(j)
	}
	// Those that run come first, so that they have their slots and their twins wait for them.
	running := slices.DeleteFunc(slices.Clone(unfinished), func(j *job) bool { return !j.hasRunner() })
	waiting := slices.DeleteFunc(unfinished, (*job).hasRunner)
	q.adopt(running)
	for _, j := range waiting {
		q.requeue(j)
	}
	for _, j := range jobs {
		if j.batch != nil {
			q.endIfDone(j.batch)
		}
	}
	q.startWaiting()
	q.discard(q.expire())
	return nil
}

func (j *job) hasRunner() bool { return j.record().SlurmID != "" || runner.Taken(j.dir) }

func (q *Queue) restoreBatch(j *job) {
	var p *runner.Plan
	if !j.over {
		var err error
		if p, err = runner.ReadPlan(j.dir); err != nil || p.Batch == nil {
			j.log().Warn("a batch has lost its plan, and takes no more videos", "err", err)
			p, j.rec.Closed = nil, room.Failed
		}
	}
	j.batch = newBatch(j, p, q.arrayLimit(!j.over))
	members, _ := q.readJobs(j.dir, func(name string) string { // The folder has just been read.
		if _, err := strconv.Atoi(name); err != nil {
			return ""
		}
		return j.id + "." + name
	})
	status := j.rec.Job.Batch
	*status = room.BatchStatus{Total: status.Total, Results: status.Results}
	for _, member := range members {
		j.batch.list(member)
		count(status, member.rec.Job, 1)
	}
}

// adopt follows jobs that went on without a worker. The tasks of one array share their slots again.
func (q *Queue) adopt(jobs []*job) {
	arrays := map[string][]*job{}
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
		if p, err := runner.ReadPlan(j.dir); err == nil && j.parent != nil && p.Sleap != nil {
			j.work = p.Sleap.Receipts
			q.working[j.work] = j
		}
		// The last worker may have died while it passed a batch's cancel on.
		if j.parent != nil && j.parent.record().Closed == room.Cancelled {
			j.updateQuietly(func(rec *record) { rec.Cancelled = true })
		}
		key := j.id
		if rec.ArrayDir != "" {
			key = rec.Job.BatchID + "/" + rec.ArrayDir
		}
		arrays[key] = append(arrays[key], j)
	}
	for _, tasks := range arrays {
		tasks[0].log().Info("adopting a job", "tasks", len(tasks))
		q.start(tasks, max(tasks[0].record().ArrayWidth, 1))
	}
}

// requeue is for a job that no runner has started on.
func (q *Queue) requeue(j *job) {
	p, err := runner.ReadPlan(j.dir)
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
	if j.record().Cancelled || (j.parent != nil && slices.Contains([]room.JobState{room.Stopped, room.Cancelled}, j.parent.record().Closed)) {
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
	q.admit(j)
}

// expire forgets the jobs that ended longest ago, down to the retention limits.
// The caller holds the lock. A job that has ended does not change, so its own
// lock is not needed.
func (q *Queue) expire() (expired []*job) {
	ended := slices.DeleteFunc(slices.Clone(q.all), func(j *job) bool { return !j.over })
	slices.SortStableFunc(ended, func(a, b *job) int { return cmp.Compare(a.rec.Job.Ended, b.rec.Job.Ended) })
	var bytes int64
	var members int
	for i, j := range slices.Backward(ended) {
		bytes += j.rec.Job.OutputSize
		if j.batch != nil {
			members += len(j.batch.members)
			for _, member := range j.batch.members {
				bytes += member.rec.Job.OutputSize
			}
		}
		if len(ended)-i > q.keptJobs || members > q.keptMembers || bytes > q.keptBytes {
			expired = ended[:i+1]
			break
		}
	}
	for _, j := range expired {
		q.all = without(q.all, j)
		if q.keys[j.rec.Key] == j {
			delete(q.keys, j.rec.Key)
		}
	}
	return expired
}

func (q *Queue) discard(expired []*job) {
	for _, j := range expired {
		q.unsaved.Delete(j)
		if j.batch != nil {
			for _, member := range j.batch.members {
				q.unsaved.Delete(member)
			}
		}
		if err := os.RemoveAll(j.dir); err != nil {
			j.log().Warn("cannot remove an old job's record", "err", err)
		}
	}
}
