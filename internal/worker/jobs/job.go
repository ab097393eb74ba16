package jobs

import (
	"cmp"
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// job keeps one job's record, output and events in step. Whatever it announces
// is kept first, and all of it happens under one lock, so that a job event's
// OutputSize is exactly the output announced before it.
type job struct {
	id, dir string
	// files reads what is in dir, or was before it was packed.
	files *store.Folder
	queue *Queue
	// batch is set in a batch, and parent in its members.
	batch, parent *batch
	stops         chan struct{}
	// runner is set, and heard gets a value, once the runner has reported.
	runner atomic.Pointer[runner.Identity]
	heard  chan struct{}
	// runnerUse is runnerUnasked, runnerAsked or runnerKept.
	runnerUse atomic.Int32

	// These belong to the queue's lock. group and cancel are set while the job has a slot.
	group  *group
	cancel context.CancelFunc
	over   bool
	// wish is not set in a member, which has its batch's. cards are the numbers of those that the job holds.
	wish  gpu.Wish
	cards []int
	// halt is set only in a batch.
	halt *halt
	// waitsFor is set while the job is in the queue.
	waitsFor string
	// work is the same in members that would make the same predictions. The
	// later ones are twins of the first, and wait for its end.
	work  string
	twins []*job

	mu  sync.Mutex
	rec record
	out outputWriter
	// cutOff says why output is no longer kept, and dropping that the disk is full and no more is held.
	cutOff   string
	dropping bool
	// unsavedEpochs and recordUnsaved wait for room on the disk.
	unsavedEpochs []room.Progress
	recordUnsaved bool
	// loose says that dir exists, and saves how often it has been changed.
	loose bool
	saves int
	// prepared says that a runner may come to dir, which therefore stays until the job ends.
	prepared bool
}

func (q *Queue) newJob(rec record, dir string) *job {
	j := &job{
		id:    rec.Job.ID,
		dir:   dir,
		files: &store.Folder{Dir: dir},
		loose: true,
		queue: q,
		stops: make(chan struct{}, 1),
		heard: make(chan struct{}, 1),
		over:  rec.Job.State.Ended(),
		rec:   rec,
		out:   outputWriter{dir: dir, remote: q.remote, saved: rec.Job.OutputSize},
	}
	j.recallBest()
	return j
}

// recallBest reads the best epochs where the record may lack them: it is not
// saved after each epoch, and the first release kept none.
func (j *job) recallBest() {
	steps := j.rec.Job.Steps
	if j.rec.Job.Kind != room.JobTrain || (j.over && len(steps) > 0 && steps[0].Best != nil) {
		return
	}
	for epoch, err := range epochsOf(j.dir) {
		if err == nil {
			j.rec.Job.NoteBest(epoch)
		}
	}
}

func (j *job) log() *slog.Logger { return j.queue.cfg.Logger.With("job", j.id) }

func (j *job) snapshot() room.Job { return j.record().Job }

func (j *job) record() record {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.copyRecord()
}

func (j *job) copyRecord() record {
	rec := j.rec
	rec.Job.Steps = slices.Clone(rec.Job.Steps)
	if rec.Job.Batch != nil {
		rec.Job.Batch = new(*rec.Job.Batch)
	}
	if held := j.out.heldBytes; held > 0 && rec.Job.State.Ended() {
		warning := "the worker's disk is full: " + humanize.Bytes(uint64(held)) +
			" of the output will be saved once there is room"
		rec.Job.Warnings = append(slices.Clip(rec.Job.Warnings), warning)
	}
	return rec
}

// update changes the record, saves it and announces the job.
func (j *job) update(change func(*record)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.changeLocked(change)
	j.announce(room.JobEvent(j.copyRecord().Job))
}

// updateQuietly is for what clients do not see, or would get thousands of at once.
func (j *job) updateQuietly(change func(*record)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.changeLocked(change)
}

func (j *job) changeLocked(change func(*record)) {
	before := j.rec.Job
	before.Steps = slices.Clone(before.Steps)
	change(&j.rec)
	// The runner reports whole steps, and knows nothing of their best epochs.
	for i := range min(len(before.Steps), len(j.rec.Job.Steps)) {
		step := &j.rec.Job.Steps[i]
		step.Best = cmp.Or(before.Steps[i].Best, step.Best)
	}
	// The time left is no longer known.
	if p := j.rec.Job.Progress; p != nil && j.rec.Job.Stall() != nil {
		j.rec.Job.Progress = new(*p)
		j.rec.Job.Progress.SecondsLeft = nil
	}
	j.saveOrRemember()
	stallChanged := (before.Stall() == nil) != (j.rec.Job.Stall() == nil)
	if j.parent != nil && (before.State != j.rec.Job.State || stallChanged) {
		j.parent.recount(before, j.rec.Job)
	}
}

func (j *job) save() error {
	j.queue.tenure.ensure()
	if err := j.loosenLocked(); err != nil {
		return err
	}
	return store.WriteRoomy(filepath.Join(j.dir, recordFile), j.rec)
}

func (j *job) saveOrRemember() {
	err := j.save()
	j.recordUnsaved = err != nil
	j.rememberUnsaved(err)
}

func (j *job) announce(e room.Event) {
	if _, err := j.queue.cfg.Events.Append(e); err != nil {
		j.log().Error("cannot announce a job's event", "err", err)
	}
}

func markRunning(rec *record) {
	rec.Job.State, rec.Job.Reason = room.Running, ""
	rec.Job.Started = cmp.Or(rec.Job.Started, time.Now().UnixMilli())
}

// end is the change to the record of a job that is over.
func (j *job) end(outcome task.Outcome) func(*record) {
	return func(rec *record) {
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
				step.Stall = nil
				abandon(step)
			case room.Interrupted:
				step.State = outcome.State // The runner cannot know who ended it.
			default:
			}
		}
	}
}

// abandon is [nn.Abandon] under a lock that a hung drive must not keep.
func abandon(step *room.Step) {
	settled := *step
	settle := func() error {
		nn.Abandon(&settled)
		return nil
	}
	if drive.Run(settle, step.Result) == nil {
		*step = settled
	}
}

// progress takes a report of the runner.
func (j *job) progress(p room.Progress) {
	j.mu.Lock()
	defer j.mu.Unlock()
	brief := p
	brief.Raw = ""
	j.rec.Job.Progress = &brief
	j.rec.Job.NoteBest(p)
	if p.Event == room.EpochEnd {
		j.unsavedEpochs = append(j.unsavedEpochs, brief)
		j.rememberUnsaved(j.saveEpochs())
	}
	j.announce(room.ProgressEvent(j.id, p))
}
