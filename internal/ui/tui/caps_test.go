package tui

import (
	"context"
	"strconv"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAWorkersOlderJobsAreLeftOut(t *testing.T) {
	jobs := make([]room.Job, 5001)
	jobs[0].ID = "newest"
	var from source
	new(jobList).setJobs(&from, jobs)
	if len(from.jobs) != 5000 || from.jobs[0].ID != "newest" {
		t.Errorf("%d jobs are listed, from %q", len(from.jobs), from.jobs[0].ID)
	}
}

func TestFifteenOtherWorkersAreJoined(t *testing.T) {
	// With no relay and an ended context, each dial fails before it opens a socket.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s := &session{client: new(client.Client), own: &source{name: "gpu1"}, joined: map[string]bool{}}
	s.ctx = ctx
	var u UI
	for i := range 16 {
		u.workers = append(u.workers, client.Listing{ID: "id", Name: strconv.Itoa(i), Native: true})
	}
	u.joinOthers(s)
	u.tasks.Wait()
	if len(s.joined) != 15 {
		t.Errorf("%d workers are joined", len(s.joined))
	}
}
