package jobs

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// remember lists a job. The caller holds the lock.
func (q *Queue) remember(j *job) {
	q.all = append(q.all, j)
	q.seq = max(q.seq, j.rec.Seq)
	if j.rec.Key != "" {
		q.keys[j.rec.Key] = j
	}
}

// readJobs returns the jobs in a folder, in order. idOf gives the id for the name
// of a job's folder, or "". A record that cannot be read is left where it is.
// A pack that cannot be read is an error: an earlier one would show videos as waiting that have run.
func (q *Queue) readJobs(dir string, idOf func(name string) string) (jobs []*job, err error) {
	entries, err := os.ReadDir(dir)
	folders := map[string]*store.Folder{}
	folder := func(name string) *store.Folder {
		if folders[name] == nil {
			folders[name] = &store.Folder{Dir: filepath.Join(dir, name)}
		}
		return folders[name]
	}
	loose := map[string]bool{}
	for _, entry := range entries {
		if !store.IsPack(entry.Name()) {
			folder(entry.Name())
			loose[entry.Name()] = true
			continue
		}
		packed, err := store.ReadPack(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		for name, files := range packed {
			folder(name).Add(files)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(folders)) {
		id, files := idOf(name), folders[name]
		if id == "" {
			continue
		}
		switch rec, err := readRecord(files, id); {
		case err == nil:
			j := q.newJob(rec, files.Dir)
			j.files = files
			j.loose = loose[name]
			jobs = append(jobs, j)
		case !errors.Is(err, fs.ErrNotExist):
			q.cfg.Logger.Warn("passing over a job's record", "err", err)
		}
	}
	slices.SortStableFunc(jobs, func(a, b *job) int { return cmp.Compare(a.rec.Seq, b.rec.Seq) })
	return jobs, err
}

func topLevelID(name string) string {
	if !strings.HasPrefix(name, idStart) {
		return ""
	}
	return name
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
		q.tenure.ensure()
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
