package joblist

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestNamed(t *testing.T) {
	var jobs []client.WorkerJob
	add := func(id, by, run string, state room.JobState) {
		spec := &room.JobSpec{Train: &room.TrainSpec{RunName: run}}
		jobs = append(jobs, client.WorkerJob{Job: room.Job{ID: id, By: by, State: state, Spec: spec, Created: int64(len(jobs))}})
	}
	add("job_a1", "user1", "mice", room.Succeeded)
	add("job_a2", "user1", "flies", room.Running)
	add("job_a3", "user1", "mice", room.Running)
	add("job_a4", "user1", "flies", room.Queued)
	add("job_a5", "user2", "mice", room.Running)
	add("job_a6", "user2", "a1", room.Failed)
	add("job_a7", "user2", "bees", room.Failed)
	add("job_b1", "user4", "rats", room.Failed)
	add("job_b2", "user4", "rats-1", room.Failed)
	add("job_b3", "user4", "rats-2", room.Succeeded)
	jobs[8].RetryOf, jobs[9].RetryOf = "job_b1", "job_b2"
	for _, c := range []struct {
		name, user, want string
		refused          bool
	}{
		{name: "last", user: "user1", want: "job_a4"},
		{name: "last", user: "user3", refused: true},
		{name: "mice", user: "user1", want: "job_a3"},
		{name: "bees", user: "user1", want: "job_a7"},
		{name: "flies", user: "user1", refused: true},
		{name: "mice", user: "user3", refused: true},
		{name: "a1", user: "user2", refused: true},
		{name: "a2", user: "user2"},
		{name: "rats", user: "user4", want: "job_b3"},
		{name: "ants", user: "user1"},
		{name: "", user: "user1"},
	} {
		job, found, err := Named(jobs, c.name, c.user)
		if job.ID != c.want || found != (c.want != "") || (err != nil) != c.refused {
			t.Errorf("%q for %s is %q, %v; want %q, refused %t", c.name, c.user, job.ID, err, c.want, c.refused)
		}
	}
}
