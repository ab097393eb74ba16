package jobs

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (q *Queue) newJob(rec record) *job {
	dir := filepath.Join(q.claim.dir, rec.Job.ID)
	return &job{
		id: rec.Job.ID, dir: dir, rec: rec, out: outputWriter{dir: dir}, maxOutput: q.maxOutput,
		events: q.cfg.Events, log: q.cfg.Logger.With("job", rec.Job.ID), stops: make(chan struct{}, 1),
	}
}

// remember lists a job. The caller holds the lock.
func (q *Queue) remember(j *job) {
	q.all, q.seq = append(q.all, j), max(q.seq, j.rec.Seq)
	if j.rec.Key != "" {
		q.keys[j.rec.Key] = j
	}
}

// restore leaves a record that it cannot read where it is.
func (q *Queue) restore() error {
	entries, err := os.ReadDir(q.claim.dir)
	if err != nil {
		return err
	}
	var records []record
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), idStart) {
			continue
		}
		switch rec, err := readRecord(filepath.Join(q.claim.dir, entry.Name())); {
		case err == nil:
			records = append(records, rec)
		case !errors.Is(err, fs.ErrNotExist):
			q.cfg.Logger.Warn("passing over a job's record", "err", err)
		}
	}
	// A node of a small cluster can be this very machine, and its jobs are no orphans.
	if len(records) > 0 && !slices.ContainsFunc(records, func(rec record) bool { return rec.SlurmID != "" && !rec.Job.State.Ended() }) {
		proc.Sweep(q.claim.tag(""))
	}
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.Seq, b.Seq) })
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, rec := range records {
		j := q.newJob(rec)
		q.remember(j)
		if !rec.Job.State.Ended() {
			q.settle(j)
		}
	}
	q.discard(q.expire())
	return nil
}

// settle deals with a job that an earlier run of the worker did not see to its end.
func (q *Queue) settle(j *job) {
	outcome := task.Outcome{State: room.Interrupted, Reason: "the worker died before the job ended", Hint: "submit it again"}
	switch id := j.rec.SlurmID; {
	case id != "" && q.cluster != nil:
		j.plan = &plan{} // The node has the real one.
		j.log.Info("adopting a job", "slurm_id", id)
		q.start(j, q.followOnCluster)
		return
	case id != "":
		outcome.Reason, outcome.Hint = "the worker came back without --slurm, and cannot follow Slurm job "+id, "see `squeue --jobs "+id+"`"
	default:
		j.withdrawPlan()
	}
	j.finish(outcome)
}

// expire forgets the jobs that ended longest ago, down to the retention limits.
// The caller holds the lock. A job that has ended does not change, so its own
// lock is not needed.
func (q *Queue) expire() (expired []*job) {
	ended := slices.DeleteFunc(slices.Clone(q.all), func(j *job) bool { return j.plan != nil })
	slices.SortStableFunc(ended, func(a, b *job) int { return cmp.Compare(a.rec.Job.Ended, b.rec.Job.Ended) })
	var bytes int64
	for i, j := range slices.Backward(ended) {
		if bytes += j.rec.Job.OutputSize; len(ended)-i > q.keptJobs || bytes > q.keptBytes {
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
		if err := os.RemoveAll(j.dir); err != nil {
			j.log.Warn("cannot remove an old job's record", "err", err)
		}
	}
}
