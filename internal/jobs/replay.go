package jobs

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// replay turns a node's journal into the job's own record, output and events. It
// always starts at the top and skips what the job already has, so adopting a job
// needs no saved position that a crash could leave stale.
type replay struct {
	job     *job
	cluster *slurm.Cluster
	offset  int64
	// skipBytes and skipEpochs were taken by an earlier run of the worker.
	skipBytes  int64
	skipEpochs int
	outcome    *task.Outcome
	failing    bool
}

func newReplay(j *job, cluster *slurm.Cluster) *replay {
	r := &replay{job: j, cluster: cluster, skipBytes: j.snapshot().OutputSize}
	for _, err := range epochsOf(j.dir) {
		if err == nil {
			r.skipEpochs++
		}
	}
	return r
}

func (r *replay) catchUp(ctx context.Context) {
	var err error
	r.offset, err = readJournal(filepath.Join(r.job.dir, journalFile), r.offset, func(e entry) bool {
		r.apply(e)
		return ctx.Err() == nil
	})
	if err != nil && !r.failing {
		r.job.log.Warn("cannot read what the node reports", "err", err)
	}
	r.failing = err != nil
}

func (r *replay) apply(e entry) {
	switch j := r.job; {
	case e.Started != 0 && j.snapshot().State == room.Queued:
		j.update(func(rec *record) {
			markRunning(rec)
			rec.Job.Started = e.Started
		})
	case e.Output != nil:
		known := min(r.skipBytes, int64(len(e.Output.Data)))
		if r.skipBytes -= known; known < int64(len(e.Output.Data)) {
			j.Output(e.Output.Stream, e.Output.Data[known:])
		}
	case e.Step != nil:
		if steps := j.snapshot().Steps; e.Index >= 0 && e.Index < len(steps) && !steps[e.Index].State.Ended() {
			j.Step(e.Index, *e.Step)
		}
	case e.Progress != nil && r.skipEpochs == 0:
		j.Progress(*e.Progress)
	case e.Progress != nil && e.Progress.Event == room.EpochEnd:
		r.skipEpochs--
	case e.Outcome != nil && e.Outcome.State.Ended():
		r.outcome = e.Outcome
		r.cluster.Hurry()
	}
}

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
	signalled := outcome.State == room.Interrupted || (outcome.ExitCode != nil && *outcome.ExitCode == exitKilled && outcome.State == room.Failed)
	switch {
	case r.outcome != nil && !signalled:
		return outcome, true
	case rec.Cancelled && (r.outcome != nil || overdue || (status.Ended() && rec.Job.Started == 0)):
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
		return end(room.Failed, "reached its time limit (TIMEOUT)", "ask for more with --time; a training goes on from its checkpoint with --resume")
	case state == "OUT_OF_MEMORY":
		return end(room.Failed, "ran out of memory", "start the worker with --slurm-option=--mem=SIZE")
	case state == "CANCELLED":
		return end(room.Cancelled, "was cancelled outside sleap-rtc", "")
	case node.State == room.Failed:
		return node
	case rec.Job.Started == 0 && (state == "FAILED" || state == "COMPLETED"):
		return end(room.Failed, "did not start on its node"+r.lastWords(),
			"the nodes must see sleap-rtc and the worker's state folder at the same paths; set XDG_STATE_HOME to a shared folder")
	case state == slurm.Forgotten:
		return end(room.Interrupted, "ended before its work did, and Slurm no longer knows why"+r.lastWords(), "submit it again")
	}
	return end(room.Interrupted, "ended as "+state+" before its work did"+r.lastWords(), "submit it again")
}

// lastWords is the end of Slurm's own log of the job.
func (r *replay) lastWords() string {
	path := filepath.Join(r.job.dir, slurm.LogFile)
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
