package jobs

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// job keeps one job's record, output and events in step. Whatever it announces
// is on disk first, and all of it happens under one lock, so that a job event's
// OutputSize is exactly the output announced before it.
type job struct {
	id, dir string
	events  *room.Log
	log     *slog.Logger
	stops   chan struct{}

	// These belong to the queue's lock.
	plan   *plan
	cancel context.CancelCauseFunc // set while the job has a slot
	// spent names files that can go once the job's end is recorded. It belongs to the job's goroutine.
	spent []string

	mu        sync.Mutex
	rec       record
	out       outputWriter
	maxOutput int64
	cutOff    string // why output is no longer kept
}

func (j *job) snapshot() room.Job {
	return j.record().Job
}

func (j *job) record() record {
	j.mu.Lock()
	defer j.mu.Unlock()
	rec := j.rec
	rec.Job.Steps = slices.Clone(rec.Job.Steps)
	return rec
}

// update changes the record, saves it and announces the job.
func (j *job) update(change func(*record)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	change(&j.rec)
	if err := j.save(); err != nil {
		j.log.Error("cannot save a job's record", "err", err)
	}
	j.announce(room.JobEvent(j.rec.Job))
}

func (j *job) save() error { return writeJSON(filepath.Join(j.dir, recordFile), j.rec) }

func (j *job) announce(e room.Event) {
	if _, err := j.events.Append(e); err != nil {
		j.log.Error("cannot announce a job's event", "err", err)
	}
}

func markRunning(rec *record) {
	rec.Job.State, rec.Job.Reason, rec.Job.Started = room.Running, "", time.Now().UnixMilli()
}

// finish is the job's last event.
func (j *job) finish(outcome task.Outcome) {
	j.update(func(rec *record) {
		j.out.close()
		job := &rec.Job
		job.State, job.ExitCode, job.Ended = outcome.State, outcome.ExitCode, time.Now().UnixMilli()
		job.Reason, job.Hint = safetext.Clip(cmp.Or(outcome.Reason, j.cutOff), maxReason), outcome.Hint
		for i := range job.Steps {
			switch step := &job.Steps[i]; step.State {
			case room.Queued:
				step.State = room.Cancelled
			case room.Running:
				step.State, step.Ended = outcome.State, job.Ended
			default:
			}
		}
	})
	j.log.Info("job ended", "state", outcome.State)
}

// Output implements [task.Reporter]. Past the limit, or with a full disk, the
// job goes on unheard: its result is worth more than its log.
func (j *job) Output(stream string, data []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.cutOff != "" {
		return
	}
	fits := min(int64(len(data)), max(j.maxOutput-j.rec.Job.OutputSize, 0))
	if err := j.append(stream, data[:fits]); err != nil {
		j.cutOff = "the rest of the output was dropped: " + err.Error()
	} else if fits < int64(len(data)) {
		j.cutOff = fmt.Sprintf("output past the limit of %s was dropped", humanize.IBytes(uint64(j.maxOutput)))
		_ = j.append(room.Stderr, []byte("\nsleap-rtc: "+j.cutOff+"; write large results to a file\n")) // The job's Reason says it too.
	}
	if j.cutOff != "" {
		j.log.Warn(j.cutOff)
	}
}

func (j *job) append(stream string, data []byte) error {
	size := &j.rec.Job.OutputSize
	n, err := j.out.write(stream, *size, data)
	for data = data[:n]; len(data) > 0; {
		piece := firstPiece(data)
		j.announce(room.OutputEvent(j.id, room.NewOutput(stream, *size, piece)))
		data, *size = data[len(piece):], *size+int64(len(piece))
	}
	return err
}

// Step implements [task.Reporter].
func (j *job) Step(index int, step room.Step) {
	j.update(func(rec *record) { rec.Job.Steps[index] = step })
}

// Progress implements [task.Reporter].
func (j *job) Progress(p room.Progress) {
	j.mu.Lock()
	defer j.mu.Unlock()
	brief := p
	brief.Raw = ""
	j.rec.Job.Progress = &brief
	if p.Event == room.EpochEnd {
		if err := appendEpoch(j.dir, brief); err != nil {
			j.log.Error("cannot save an epoch's losses", "err", err)
		}
	}
	j.announce(room.ProgressEvent(j.id, p))
}
