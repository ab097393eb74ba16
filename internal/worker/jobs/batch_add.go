package jobs

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

func (q *Queue) checkBatch(spec room.JobSpec) (*nn.Batch, error) {
	switch {
	case spec.Batch == nil || spec.Track == nil || spec.Batch.Total < 1:
		return nil, room.Errorf(room.CodeBadRequest, "a batch needs the options of a tracking, and the number of its videos")
	case spec.Batch.Total > room.MaxBatch:
		return nil, room.Errorf(room.CodeTooLarge, "a batch has at most %d videos", room.MaxBatch).WithHint("track them in parts")
	}
	return nn.CheckBatch(*spec.Track, spec.Batch.Name, q.site())
}

// Add gives a batch some of its videos. One that cannot be tracked fails by itself.
func (q *Queue) Add(request room.BatchAdd) (room.Job, error) {
	if len(request.Videos) > maxAdded {
		return room.Job{}, room.Errorf(room.CodeTooLarge, "at most %d videos are added at once", maxAdded)
	}
	q.mu.Lock()
	b, err := q.findBatch(request.JobID)
	q.mu.Unlock()
	if err != nil {
		return room.Job{}, err
	}
	b.adding.Lock()
	defer b.adding.Unlock()
	site := q.site()
	for _, video := range request.Videos {
		if err = q.add(b, video, site); err != nil {
			break
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	job := b.snapshot()
	b.lastAdded, b.moreComing = time.Now(), request.More && job.Batch.Added < job.Batch.Total
	if !b.over {
		b.update(func(*record) {}) // This announces the counts.
	}
	q.startWaiting()
	if len(b.pending) >= q.packAtOnce {
		task.Offer(q.packWanted)
	}
	return b.snapshot(), err
}

// add checks and records a video without the queue's lock, which it takes only to list it.
func (q *Queue) add(b *batch, video room.BatchVideo, site nn.Site) error {
	video.Name = safetext.Clip(video.Name, sleap.MaxPath)
	q.mu.Lock()
	template, known, number := b.plan, b.names[video.Name], int64(1)
	if len(b.members) > 0 {
		number = b.members[len(b.members)-1].record().Seq + 1
	}
	b.lastAdded, b.moreComing = time.Now(), true
	q.mu.Unlock()
	switch rec := b.record(); {
	case known:
		return nil
	case template == nil || rec.Closed != "" || rec.Job.Batch.Added == rec.Job.Batch.Total:
		return errClosed(b)
	}

	rec, p := newMember(b.record(), template, video, site)
	rec.Seq, rec.Job.ID = number, fmt.Sprintf("%s.%d", b.id, number)
	member := q.newJob(rec, filepath.Join(b.dir, strconv.FormatInt(number, 10)))
	if err := os.MkdirAll(member.dir, 0o700); err != nil {
		return cannotRecord(err)
	}
	if err := q.saveNew(member, p); err != nil {
		return cannotRecord(err)
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	if b.record().Closed != "" {
		_ = os.RemoveAll(member.dir) // If this fails, the next worker finds it in a closed batch and cancels it.
		return errClosed(b)
	}
	b.addMember(member)
	b.mu.Lock()
	countMember(b.rec.Job.Batch, rec.Job, 1)
	b.mu.Unlock()
	if member.over {
		q.memberEnded(member)
	} else {
		member.work = p.Sleap.Receipts
		q.enqueueUnlessTwin(member)
	}
	return nil
}

func errClosed(b *batch) error {
	return room.Errorf(room.CodeConflict, "batch %s takes no more videos: it is full, or was ended", b.id).
		WithHint("run the command again for what is missing")
}

// newMember returns a record that has ended if the video cannot be tracked, or has been.
func newMember(parent record, template *runner.Plan, video room.BatchVideo, site nn.Site) (record, *runner.Plan) {
	now := time.Now().UnixMilli()
	rec := record{Version: store.Version, Slurm: parent.Slurm, Retries: parent.Retries, Job: room.Job{
		Kind:    room.JobTrack,
		Summary: safetext.Clip(safetext.Line("track "+video.Name), maxSummary),
		By:      parent.Job.By,
		Invited: parent.Job.Invited,
		State:   room.Queued,
		Created: now,
		BatchID: parent.Job.ID,
		Name:    video.Name,
	}}
	job := &rec.Job
	p := &runner.Plan{Dir: template.Dir, Video: &video}
	failure, hint := video.Failure, video.Hint
	if failure == "" {
		spec := *template.Spec.Track
		spec.DataPath, spec.LocalPath, spec.Videos = video.DataPath, video.LocalPath, video.Videos
		var err error
		if p.Sleap, err = template.Batch.Check(spec, video.SaveAs, site); err != nil {
			failure, hint = room.AsError(err).Explain(), room.AsError(err).Hint
		}
	}
	if failure != "" {
		job.State, job.Reason, job.Ended = room.Failed, safetext.Clip(failure, maxReason), now
		job.Hint = safetext.Clip(hint, maxReason)
		return rec, p
	}
	p.Sleap.Name = video.Name
	job.Steps, job.Warnings = p.Steps(), warningsOf(p)
	if info, err := os.Stat(p.Sleap.Track.DataPath); err == nil {
		rec.InputBytes = info.Size()
	}
	if step, done := p.Sleap.Done(); done {
		job.State, job.ExitCode, job.Skipped, job.Steps, job.Ended = room.Succeeded, new(0), true, []room.Step{step}, now
	}
	return rec, p
}
