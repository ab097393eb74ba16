package jobs

import (
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// The test cluster of one node cannot bring these about.
func TestHowSlurmEndsAJob(t *testing.T) {
	killed, signalled := &task.Outcome{
		State:    room.Failed,
		ExitCode: new(137)}, &task.Outcome{State: room.Interrupted,
		ExitCode: new(0),
	}
	for _, c := range []struct {
		node       *task.Outcome
		controller string
		want       room.JobState // empty while there is no verdict
		reason     string
	}{
		{killed, "RUNNING", "", ""},
		{killed, "OUT_OF_MEMORY", room.Failed, "out of memory"},
		{signalled, "PREEMPTED", room.Interrupted, "PREEMPTED"},
		{signalled, "COMPLETED", room.Interrupted, "before its work did"},
		{nil, "REVOKED", "", ""},
		{nil, "NODE_FAIL", room.Interrupted, "NODE_FAIL"},
		{nil, slurm.Forgotten, room.Interrupted, "no longer knows"},
		{&task.Outcome{State: room.Succeeded}, slurm.Forgotten, room.Succeeded, ""},
	} {
		r := &replay{outcome: c.node, started: true, job: &job{dir: t.TempDir(), rec: record{SlurmID: "7", Job: room.Job{Started: 1}}}}
		got, decided := r.verdict(slurm.Status{State: c.controller}, true)
		if decided != (c.want != "") || (decided && (got.State != c.want || !strings.Contains(got.Reason, c.reason))) {
			t.Errorf("%s: got %+v, decided: %v", c.controller, got, decided)
		}
	}
}
