package jobs

import (
	"os"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// verdict joins what the node and the controller say. The node knows how the
// program ended, but only the controller knows who sent a signal, and why.
// overdue says that the node has had its time to report.
func (r *replay) verdict(status slurm.Status, overdue bool) (task.Outcome, bool) {
	rec := r.job.record()
	var outcome task.Outcome
	if r.outcome != nil {
		outcome = *r.outcome
	}
	const exitKilled = 137
	killed := outcome.State == room.Failed && outcome.ExitCode != nil && *outcome.ExitCode == exitKilled
	signalled := killed || outcome.State == room.Interrupted
	switch {
	case r.outcome != nil && !signalled:
		return outcome, true
	case rec.Cancelled && (r.outcome != nil || overdue || (status.Ended() && !r.started)):
		return task.Outcome{State: room.Cancelled, ExitCode: outcome.ExitCode}, true
	case !status.Ended() || (r.outcome == nil && !overdue):
		return outcome, false
	}
	return r.endedBySlurm(status.State, outcome), true
}

func (r *replay) endedBySlurm(state string, node task.Outcome) task.Outcome {
	rec := r.job.record()
	end := func(as room.JobState, reason, hint string) task.Outcome {
		return task.Outcome{State: as, ExitCode: node.ExitCode, Reason: "Slurm job " + rec.SlurmID + " " + reason, Hint: hint}
	}
	switch {
	case state == "TIMEOUT" || state == "DEADLINE":
		outcome := end(room.Failed, "reached its time limit (TIMEOUT)", retryHint+"; or ask for more with --time, or for --retries")
		outcome.TimedOut = true
		return outcome
	case state == "OUT_OF_MEMORY":
		return end(room.Failed, "ran out of memory", "start the worker with --slurm-option=--mem=SIZE")
	case state == "CANCELLED":
		return end(room.Cancelled, "was cancelled outside sleap-rtc", "")
	case node.State == room.Failed:
		return node
	case !r.started && (state == "FAILED" || state == "COMPLETED"):
		return end(room.Failed, "did not start on its node"+r.slurmLogTail(),
			"the nodes must see sleap-rtc and the worker's state folder at the same paths; set XDG_STATE_HOME to a shared folder")
	case state == slurm.Forgotten:
		return end(room.Interrupted, "ended before its work did, and Slurm no longer knows why"+r.slurmLogTail(), retryHint)
	}
	return end(room.Interrupted, "ended as "+state+" before its work did"+r.slurmLogTail(), retryHint)
}

// slurmLogTail is the end of Slurm's own log of the job.
func (r *replay) slurmLogTail() string {
	path := r.job.slurmLog()
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 {
		return ""
	}
	n := min(info.Size(), maxReason/2)
	words, err := readAt(path, info.Size()-n, n)
	if err != nil {
		return ""
	}
	return ": " + strings.Join(strings.Fields(strings.ToValidUTF8(string(words), "")), " ")
}
