package jobs

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// interpret corrects the cluster's answer by what the node shows.
func (r *replay) interpret(status cluster.Status, pulse *runner.Pulse) cluster.Status {
	if status.State == cluster.Dropped {
		status.State = cluster.Forgotten
		log := r.job.clusterLog()
		if found, err := drive.Nearest(log); err == nil && found != log && !r.hasStarted() {
			status.State = cluster.Cancelled
		}
	}
	switch {
	case !r.hasStarted():
	case status.State == cluster.Forgotten && r.outcome == nil && pulse.Beating(r.job.dir):
		// A cluster loses sight of a job that has moved to another one, or when its own state is lost.
		return cluster.Status{}
	case status.State == cluster.Waiting && status.Asked.After(r.started):
		// The cluster has put the task back, and its next runner will find the job taken.
		return cluster.Status{State: cluster.Evicted, Word: "REQUEUED"}
	}
	return status
}

// verdict joins what the node and the cluster say. The node knows how the program ended, but only the
// cluster knows who sent a signal, and why. overdue says that the node has had its time to report.
// The state Queued says that the job has not started, and is to be submitted again.
func (r *replay) verdict(status cluster.Status, overdue bool) (task.Outcome, bool) {
	rec := r.job.record()
	var outcome task.Outcome
	if r.outcome != nil {
		outcome = *r.outcome
	}
	switch {
	case r.outcome != nil && !runner.Signalled(outcome):
		return outcome, true
	case rec.Cancelled && (r.outcome != nil || overdue):
		return task.Outcome{State: room.Cancelled, ExitCode: outcome.ExitCode}, true
	case !status.Ended():
		return outcome, false
	case !r.hasStarted() && !runner.Taken(r.job.dir):
		return r.neverStarted(status), true
	case r.outcome == nil && !overdue:
		return outcome, false
	}
	return r.endedByCluster(status, outcome), true
}

// neverStarted is the verdict on a job whose task has ended before it came to it.
func (r *replay) neverStarted(status cluster.Status) task.Outcome {
	j := r.job
	rec := j.record()
	again := task.Outcome{State: room.Queued, Reason: "Slurm job " + rec.SlurmID + " ended before it started"}
	switch {
	case rec.sharesTask() && runner.Recalled(j.submissionDir(), rec.Task):
		return again
	case status.State == cluster.Cancelled:
	case rec.After > 0:
		return again
	case rec.FalseStarts < maxFalseStarts && status.State != cluster.TimedOut:
		j.updateQuietly(func(rec *record) { rec.FalseStarts++ })
		return again
	}
	return r.endedByCluster(status, task.Outcome{})
}

func (r *replay) endedByCluster(status cluster.Status, node task.Outcome) task.Outcome {
	rec := r.job.record()
	end := func(as room.JobState, reason, hint string) task.Outcome {
		return task.Outcome{State: as, ExitCode: node.ExitCode, Reason: "Slurm job " + rec.SlurmID + " " + reason, Hint: hint}
	}
	switch {
	case status.State == cluster.OutOfMemory:
		return end(room.Failed, "ran out of memory", "start the worker with --slurm-option=--mem=SIZE")
	case status.State == cluster.TimedOut:
		outcome := end(room.Failed, "reached its time limit (TIMEOUT)", retryHint+"; or ask for more with --time, or for --retries")
		outcome.TimedOut = true
		return outcome
	case status.State == cluster.Cancelled:
		return end(room.Cancelled, "was cancelled outside sleap-rtc", "")
	case node.State == room.Failed:
		return node
	case status.State == cluster.Exited && !r.hasStarted():
		return end(room.Failed, "did not start on its node"+r.job.clusterLogTail(),
			"the nodes must see sleap-rtc and the worker's state folder at the same paths; set XDG_STATE_HOME to a shared folder")
	case status.State == cluster.Forgotten:
		return end(room.Interrupted, "ended before its work did, and Slurm no longer knows why"+r.job.clusterLogTail(), retryHint)
	}
	return end(room.Interrupted, "ended as "+status.Word+" before its work did"+r.job.clusterLogTail(), retryHint)
}

func (j *job) clusterLog() string {
	return filepath.Join(j.submissionDir(), j.queue.cluster.Log(j.clusterTask()))
}

// clusterLogTail is the end of the cluster's own log of the job.
func (j *job) clusterLogTail() string {
	path := j.clusterLog()
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 {
		return ""
	}
	n := min(info.Size(), maxReason/2)
	words, err := readAt(&store.Folder{Dir: filepath.Dir(path)}, filepath.Base(path), info.Size()-n, n)
	if err != nil {
		return ""
	}
	return ": " + strings.Join(strings.Fields(strings.ToValidUTF8(string(words), "")), " ")
}
