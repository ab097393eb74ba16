package jobs

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// Settings returns the settings of as many of the jobs as fit a reply.
func (q *Queue) Settings(req room.SettingsRequest) (room.SettingsReply, error) {
	if len(req.JobIDs) > room.MaxSettingsJobs {
		return room.SettingsReply{}, room.Errorf(room.CodeTooLarge, "a request names at most %d jobs", room.MaxSettingsJobs)
	}
	p := newPage[room.Settings](pageBytes)
	for _, id := range req.JobIDs {
		if !p.add(q.settingsOf(id)) {
			break
		}
	}
	return room.SettingsReply{Settings: p.items}, nil
}

func (q *Queue) settingsOf(id string) room.Settings {
	j, err := q.find(id)
	if err != nil {
		return room.Settings{}
	}
	p, err := runner.PlanIn(j.files)
	if err != nil || p.Spec == nil {
		return room.Settings{}
	}
	spec := *p.Spec
	// The plan has the configs that were run, and one spelling of each path.
	switch {
	case p.Sleap == nil:
	case p.Sleap.Train != nil:
		spec.Train = p.Sleap.Train
	case p.Sleap.Track != nil && spec.Track != nil:
		spec.Track.ModelPaths = p.Sleap.Track.ModelPaths
	}
	return sleap.SettingsOf(spec)
}

// Spec returns a job as it was submitted, less what [sleap.Outline] leaves out.
func (q *Queue) Spec(req room.JobRequest) (room.JobSpec, error) {
	spec, err := q.submitted(req.JobID)
	return sleap.Outline(spec), err
}

// Complete gives a job what it takes from the earlier one that it is like, if any.
func (q *Queue) Complete(spec room.JobSpec) (room.JobSpec, error) {
	if spec.Like == "" {
		return spec, nil
	}
	earlier, err := q.submitted(spec.Like)
	if err != nil {
		return spec, err
	}
	return sleap.Restore(spec, earlier)
}

func (q *Queue) submitted(id string) (room.JobSpec, error) {
	j, err := q.find(id)
	if err != nil {
		return room.JobSpec{}, err
	}
	p, err := runner.PlanIn(j.files)
	if err != nil || p.Spec == nil {
		return room.JobSpec{}, errNoSpec(j.id).WithHint("start from an empty form")
	}
	return *p.Spec, nil
}

// errNoSpec is for a job of the first release, or one whose plan cannot be read.
func errNoSpec(id string) *room.Error {
	return room.Errorf(room.CodeUnsupported, "the record of job %s does not have the job as it was submitted", id)
}
