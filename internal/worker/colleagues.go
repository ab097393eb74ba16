package worker

import (
	"context"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs"
)

// These checks keep colleagues from accidents. They stop nobody who means harm.

func (s *session) author() jobs.Author {
	return jobs.Author{Name: s.profile().Name, Invited: s.caller.grant.Issued}
}

// end serves a stop or a cancel.
func (j *jobService) end(as room.JobState) func(context.Context, call) (any, error) {
	return decoded(func(_ context.Context, c call, request room.JobRequest) (any, error) {
		job, err := j.queue.Get(request.JobID)
		if err != nil {
			return nil, err
		}
		by := c.session.author()
		if !by.MayChange(job) && !request.Force && !job.State.Ended() {
			return nil, errNotYours(job).WithHint("to end it all the same, use `sleap-rtc stop` or `cancel` with --force")
		}
		job, err = j.queue.End(job.ID, as, by.Name)
		return room.JobReply{Job: job}, err
	})
}

// add serves a [room.BatchAdd]. The videos run under the name of the batch's author.
func (j *jobService) add(_ context.Context, c call, request room.BatchAdd) (any, error) {
	job, err := j.queue.Get(request.JobID)
	if err != nil {
		return nil, err
	}
	if !c.session.author().MayChange(job) {
		return nil, errNotYours(job).WithHint("track the videos with a command of your own")
	}
	job, err = j.queue.Add(request)
	return room.JobReply{Job: job}, err
}

func errNotYours(job room.Job) *room.Error {
	return room.Errorf(room.CodeNotYours, "job %s was started by %s, not with your key", job.ID, job.By)
}

// checkUnused refuses to move or remove what a running job uses.
func (j *jobService) checkUnused(given string) error {
	// A symlink at the end stands for itself.
	path := filepath.Clean(j.fromWorkingDir(given))
	dir, _, err := j.tree.Locate(filepath.Dir(path))
	if err != nil {
		return nil // The request itself is refused for that.
	}
	job, used := j.queue.UserOf(filepath.Join(dir, filepath.Base(path)))
	if !used {
		return nil
	}
	return room.Errorf(room.CodeConflict, "%s is in use by job %s of %s (%s)", given, job.ID, job.By, job.Summary).
		WithHint("wait for the job to end, or cancel it first")
}
