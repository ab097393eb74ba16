package jobs

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// A job's id is idStart, four hex digits that stand for the worker, and four at
// random: the form that the Python tool's clients know.
const idStart = "job_"

// SubmitAs checks a job and queues it. A key that is not empty names the request:
// its repeat gets the first one's job, also after a restart.
func (q *Queue) SubmitAs(spec room.JobSpec, by Author, key string) (room.Job, error) {
	rec := record{Key: key, Job: room.Job{By: by.Name, Invited: by.Invited}}
	return q.submit(rec, func() (*runner.Plan, error) { return q.check(spec) })
}

// submit makes a job of rec, which says who asked and under which key. plan is called only if the request is no repeat.
func (q *Queue) submit(rec record, plan func() (*runner.Plan, error)) (room.Job, error) {
	q.mu.Lock()
	first := q.repeated(rec.Key)
	q.mu.Unlock()
	if first != nil {
		return first.snapshot(), nil
	}
	p, err := plan()
	if err == nil {
		err = checkDisk(p)
	}
	if err != nil {
		return room.Job{}, err
	}
	describe(&rec, p)
	wish := q.wishOf(p)
	if wish.Count > 0 {
		q.lookAtCards(0)
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	by := Author{Name: rec.Job.By, Invited: rec.Job.Invited}
	switch first := cmp.Or(q.repeated(rec.Key), q.unfinishedBatch(rec.BatchKey, by)); {
	case first != nil:
		return first.snapshot(), nil
	case q.ctx.Err() != nil:
		return room.Job{}, room.Errorf(room.CodeBusy, "the worker is shutting down").WithHint("submit the job again when it is back")
	case q.countWaiting() >= q.maxWaiting:
		return room.Job{}, room.Errorf(room.CodeBusy, "the worker's queue is full: %d jobs wait", q.maxWaiting).
			WithHint("wait for some to end, or cancel some")
	}
	q.learnCardsLocked()
	if refusal := q.cards.Refusal(wish); refusal != "" && q.cluster == nil {
		return room.Job{}, room.Errorf(room.CodeUnsupported, "%s", refusal)
	}
	q.warnOfCPULocked(&rec.Job, wish)
	switch waitsFor := q.forecastLocked(wish); {
	case p.Batch != nil:
	case waitsFor != "":
		rec.Job.Reason = placeInQueue(len(q.waiting)+1, waitsFor)
	case q.cluster == nil:
		markRunning(&rec)
	}
	j, err := q.create(rec, p)
	if err != nil {
		return room.Job{}, cannotRecord(err)
	}
	j.wish = wish
	q.remember(j)
	job := j.snapshot()
	j.announce(room.JobEvent(job))
	j.log().Info("job submitted", "kind", job.Kind, "by", job.By)
	if p.Batch != nil {
		j.batch = newBatch(j, p)
	} else {
		q.enqueue(j)
		q.startWaiting()
	}
	return job, nil
}

func cannotRecord(err error) error {
	return room.Errorf(room.CodeFailed, "the worker cannot record the job: %v", err).
		WithHint("make room in the worker's state folder")
}

// countWaiting counts a batch once, and also while it waits for its videos.
func (q *Queue) countWaiting() (n int) {
	for _, j := range q.all {
		if !j.over && j.group == nil {
			n++
		}
	}
	return n
}

// describe fills in a new job's record from its plan.
func describe(rec *record, p *runner.Plan) {
	spec := p.Spec
	rec.Version = store.Version
	rec.Slurm = *cmp.Or(spec.Slurm, &room.SlurmRequest{})
	rec.Retries = spec.Retries
	job := &rec.Job
	job.Kind = spec.Kind
	job.Summary = safetext.Clip(safetext.Line(summaryOf(p)), maxSummary)
	job.Spec = outlineOf(*spec)
	job.Steps = p.Steps()
	job.Warnings = append(job.Warnings, warningsOf(p)...)
	job.State = room.Queued
	job.Created = time.Now().UnixMilli()
	if p.Batch == nil {
		return
	}
	job.Batch = &room.BatchStatus{Total: spec.Batch.Total, Results: p.Batch.Results}
	if spec.Batch.Key != "" {
		rec.BatchKey = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, *p.Batch, *spec.Batch)))
	}
}

// repeated returns the job that an earlier request with this key made, or nil.
func (q *Queue) repeated(key string) *job {
	if j := q.keys[key]; j != nil && time.Since(time.UnixMilli(j.snapshot().Created)) < keyLifetime {
		return j
	}
	return nil
}

// create gives a job its id, its folder, its plan and its first record.
func (q *Queue) create(rec record, p *runner.Plan) (j *job, err error) {
	if rec.Job.ID, err = q.reserveID(); err != nil {
		return nil, err
	}
	rec.Seq = q.seq + 1
	j = q.newJob(rec, filepath.Join(q.claim.dir, rec.Job.ID))
	return j, q.saveNew(j, p)
}

// saveNew writes the record last, so that a job which has one has its plan too.
func (q *Queue) saveNew(j *job, p *runner.Plan) error {
	p.ID, p.Tag, p.Scratch = j.id, q.claim.tag(j.id), j.dir
	err := p.Save()
	if err == nil {
		err = j.save()
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(j.dir))
	}
	return nil
}

func (q *Queue) reserveID() (string, error) {
	const tries = 100
	for range tries {
		var random [2]byte
		_, _ = rand.Read(random[:]) // It never fails.
		id := q.claim.prefix + hex.EncodeToString(random[:])
		if err := os.MkdirAll(q.claim.dir, 0o700); err != nil {
			return "", err
		}
		if err := os.Mkdir(filepath.Join(q.claim.dir, id), 0o700); !errors.Is(err, fs.ErrExist) {
			return id, err
		}
	}
	return "", fmt.Errorf("%s has no id left", q.claim.dir)
}
