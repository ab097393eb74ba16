package jobs

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// Author is who asks for a job. Invited is as in [room.Job].
type Author struct {
	Name    string
	Invited int64
}

// MayChange reports whether a job is open to the author. With a personal key, only those of a key of the same name are.
func (a Author) MayChange(job room.Job) bool {
	return a.Invited == 0 || (job.Invited != 0 && people.SameName(job.By, a.Name))
}

// byRevocation is the EndedBy of a job whose author's key was revoked.
const byRevocation = "a revocation"

func (q *Queue) revoked(job room.Job) bool {
	return job.Invited != 0 && q.cfg.Revoked != nil && q.cfg.Revoked(job.By, job.Invited)
}

// HasInvitedWork reports whether a revocation could keep any job or video from starting.
func (q *Queue) HasInvitedWork() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.ContainsFunc(q.all, func(j *job) bool {
		if j.over {
			return false
		}
		job := j.snapshot()
		return job.Invited != 0 && (job.State == room.Queued || j.batch != nil)
	})
}

// CancelRevoked cancels the queued jobs of revoked keys. Their batches start no more videos.
func (q *Queue) CancelRevoked() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.ctx.Err() == nil && q.cancelRevokedLocked() {
		q.startWaiting()
	}
}

func (q *Queue) cancelRevokedLocked() (changed bool) {
	for _, j := range slices.Clone(q.all) {
		if j.over {
			continue
		}
		rec := j.record()
		job := rec.Job
		waits := job.State == room.Queued || j.batch != nil
		ending := rec.Cancelled || rec.Closed != ""
		if !waits || ending || !q.revoked(job) {
			continue
		}
		as := room.Cancelled
		if j.batch != nil && job.Batch.Running > 0 {
			as = room.Stopped
		}
		q.endLocked(j, as, byRevocation)
		changed = true
	}
	return changed
}

// AfterRevocation returns, of the jobs whose authors fit, those that a revocation has cancelled and those that run.
func (q *Queue) AfterRevocation(fits func(name string) bool) (cancelled []string, running []room.RunningJob) {
	for _, j := range q.newestFirst() {
		switch job := j.snapshot(); {
		case job.Invited == 0 || !fits(job.By):
		case job.State == room.Running && len(running) < maxReported:
			running = append(running, room.RunningJob{ID: job.ID, Summary: job.Summary})
		case job.State != room.Running && job.EndedBy == byRevocation && len(cancelled) < maxReported:
			cancelled = append(cancelled, job.ID)
		}
	}
	return cancelled, running
}

// maxReported keeps each of those lists within a frame.
const maxReported = 200

// UserOf returns a running job that would lose something if the file or folder at this absolute path went away.
// Of a program that is not sleap-nn, only the paths among its arguments are known.
func (q *Queue) UserOf(path string) (room.Job, bool) {
	for _, j := range q.underWay() {
		job := j.snapshot()
		p, err := runner.ReadPlan(j.dir)
		if err != nil {
			p = &runner.Plan{}
		}
		holds := func(used string) bool { return portable.Within(path, used) || portable.Within(path, realPath(used)) }
		touches := func(used string) bool { return holds(used) || portable.Within(realPath(used), path) }
		if slices.ContainsFunc(pathsOf(job, p), touches) || slices.ContainsFunc(argumentPaths(p), holds) {
			return job, true
		}
	}
	return room.Job{}, false
}

// underWay returns the running jobs, the unfinished batches, and their running videos.
func (q *Queue) underWay() (jobs []*job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	runs := func(j *job) bool { return !j.over && j.snapshot().State == room.Running }
	for _, j := range q.all {
		switch {
		case j.batch != nil && !j.over:
			jobs = append(jobs, j)
			jobs = append(jobs, slices.DeleteFunc(slices.Clone(j.batch.members), func(m *job) bool { return !runs(m) })...)
		case runs(j):
			jobs = append(jobs, j)
		}
	}
	return jobs
}

// pathsOf returns the inputs and results of sleap-nn's work. All that is in a folder among them counts too.
func pathsOf(job room.Job, p *runner.Plan) (paths []string) {
	for _, step := range job.Steps {
		paths = append(paths, step.Result)
	}
	if p.Sleap != nil {
		paths = append(paths, p.Sleap.Inputs()...)
	}
	if p.Batch != nil {
		paths = append(paths, p.Batch.Results)
	}
	if p.Batch != nil && p.Spec != nil && p.Spec.Track != nil {
		paths = append(paths, p.Spec.Track.ModelPaths...)
	}
	return fromDir(p.Dir, paths)
}

func argumentPaths(p *runner.Plan) (paths []string) {
	for _, word := range p.Argv {
		_, value, _ := strings.Cut(word, "=")
		paths = append(paths, word, value)
	}
	return fromDir(p.Dir, paths)
}

func fromDir(dir string, paths []string) (absolute []string) {
	for _, path := range paths {
		switch {
		case filepath.IsAbs(path):
			absolute = append(absolute, filepath.Clean(path))
		case path != "":
			absolute = append(absolute, filepath.Join(dir, path))
		}
	}
	return absolute
}

// realPath returns the path itself if it does not exist, or its drive does not answer.
func realPath(path string) string {
	if resolved, err := drive.Glance(func() (string, error) { return portable.RealPath(path) }, path); err == nil {
		return resolved
	}
	return path
}
