package jobs

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// A job's id is idStart, four hex digits that stand for the worker, and four at
// random: the form that the Python tool's clients know.
const idStart = "job_"

// Submit checks a job and queues it. A key that is not empty names the request:
// its repeat gets the first one's job, also after a restart.
func (q *Queue) Submit(spec room.JobSpec, by, key string) (room.Job, error) {
	q.mu.Lock()
	first := q.repeated(key)
	q.mu.Unlock()
	if first != nil {
		return first.snapshot(), nil
	}
	p, err := q.check(spec)
	if err != nil {
		return room.Job{}, err
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	switch first := q.repeated(key); {
	case first != nil:
		return first.snapshot(), nil
	case q.ctx.Err() != nil:
		return room.Job{}, room.Errorf(room.CodeBusy, "the worker is shutting down").WithHint("submit the job again when it is back")
	case len(q.waiting) >= q.maxWaiting:
		return room.Job{}, room.Errorf(room.CodeBusy, "the worker's queue is full: %d jobs wait", len(q.waiting)).WithHint("wait for some to end, or cancel some")
	}
	rec := record{Version: formatVersion, Seq: q.seq + 1, Key: key, Job: room.Job{
		Kind: spec.Kind, Summary: safetext.Clip(safetext.Line(p.summary()), maxSummary), By: by, Steps: p.steps(), Warnings: p.warnings(),
		State: room.Queued, Reason: "the worker is busy", Created: time.Now().UnixMilli(),
	}}
	if free := q.hasRoom(p.usesGPU()); free && q.cluster == nil {
		markRunning(&rec)
	} else if free {
		rec.Job.Reason = ""
	}
	j, err := q.create(rec, p)
	if err != nil {
		return room.Job{}, room.Errorf(room.CodeFailed, "the worker cannot record the job: %v", err).WithHint("make room in the worker's state folder")
	}
	q.remember(j)
	job := j.snapshot()
	j.announce(room.JobEvent(job))
	j.log.Info("job submitted", "kind", job.Kind, "by", by)
	q.waiting = append(q.waiting, j)
	q.startWaiting()
	return job, nil
}

func (q *Queue) repeated(key string) *job {
	if j := q.keys[key]; j != nil && time.Since(time.UnixMilli(j.snapshot().Created)) < keyLifetime {
		return j
	}
	return nil
}

// create gives a job its id, its folder and its first record.
func (q *Queue) create(rec record, p *plan) (j *job, err error) {
	if rec.Job.ID, err = q.reserveID(); err != nil {
		return nil, err
	}
	j = q.newJob(rec)
	j.plan, p.ID, p.Tag, p.Scratch = p, j.id, q.claim.tag(j.id), j.dir
	if err := j.save(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(j.dir))
	}
	return j, nil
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
