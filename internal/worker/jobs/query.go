package jobs

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Prefix starts the id of each of this worker's jobs.
func (q *Queue) Prefix() string { return q.claim.prefix }

func (q *Queue) find(id string) (*job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.findLocked(id)
}

func (q *Queue) findLocked(id string) (found *job, err error) {
	digits, member, isMember := strings.Cut(strings.TrimPrefix(strings.TrimSpace(id), idStart), ".")
	for _, j := range q.all {
		if digits == "" || !strings.HasPrefix(strings.TrimPrefix(j.id, idStart), digits) {
			continue
		}
		if found != nil {
			return nil, room.Errorf(room.CodeBadRequest, "several jobs start with %.40q", id).WithHint("give the whole id")
		}
		found = j
	}
	if found != nil && isMember {
		found = found.batch.member(found.id + "." + member)
	}
	if found == nil {
		return nil, room.Errorf(room.CodeNotFound, "worker %s has no job %.40q", q.cfg.Worker, id).
			WithHint("`sleap-rtc jobs` lists the jobs")
	}
	return found, nil
}

// Get returns a job as it stands.
func (q *Queue) Get(id string) (room.Job, error) {
	j, err := q.find(id)
	if err != nil {
		return room.Job{}, err
	}
	return j.snapshot(), nil
}

// page collects items while their JSON fits a budget. The first always does.
type page[T any] struct {
	items  []T
	budget int
}

func newPage[T any](budget int) *page[T] { return &page[T]{items: []T{}, budget: budget} }

func (p *page[T]) add(item T) bool {
	encoded, err := json.Marshal(item)
	p.budget -= len(encoded) + 1
	if err != nil || (p.budget < 0 && len(p.items) > 0) {
		return false
	}
	p.items = append(p.items, item)
	return true
}

func (q *Queue) newestFirst() []*job {
	q.mu.Lock()
	defer q.mu.Unlock()
	jobs := slices.Clone(q.all)
	slices.Reverse(jobs)
	return jobs
}

func badOffset(offset int64) error {
	return room.Errorf(room.CodeBadRequest, "the offset %d is out of range", offset)
}

// listed returns the members of a batch, or with no id all jobs.
func (q *Queue) listed(batchID string) ([]*job, error) {
	if batchID == "" {
		return q.newestFirst(), nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	b, err := q.findBatch(batchID)
	if err != nil {
		return nil, err
	}
	return b.members, nil // Members are only ever appended.
}

func (q *Queue) findBatch(id string) (*batch, error) {
	j, err := q.findLocked(id)
	if err != nil {
		return nil, err
	}
	if j.batch == nil {
		return nil, room.Errorf(room.CodeBadRequest, "%s is a job, and no batch", j.id)
	}
	return j.batch, nil
}

// List returns one page of the jobs, newest first, or of a batch's members.
func (q *Queue) List(req room.JobListRequest) (room.JobListReply, error) {
	if req.Offset < 0 {
		return room.JobListReply{}, badOffset(int64(req.Offset))
	}
	jobs, err := q.listed(req.BatchID)
	if err != nil {
		return room.JobListReply{}, err
	}
	p := newPage[room.Job](pageBytes)
	for _, j := range jobs[min(req.Offset, len(jobs)):] {
		if !p.add(j.snapshot()) {
			return room.JobListReply{Jobs: p.items, More: true}, nil
		}
	}
	return room.JobListReply{Jobs: p.items}, nil
}

// Current returns, newest first, as many jobs as fit a welcome. Those that have
// a slot are picked first, then those that wait, then the latest.
func (q *Queue) Current() []room.Job {
	q.mu.Lock()
	idle := func(j *job) bool { return j.over || (j.group == nil && j.batch == nil) }
	unfinished := slices.Concat(slices.DeleteFunc(slices.Clone(q.all), idle), q.waiting)
	q.mu.Unlock()
	jobs, p, picked := q.newestFirst(), newPage[room.Job](welcomeBytes), map[*job]int{}
	for _, j := range slices.Concat(unfinished, jobs) {
		if _, ok := picked[j]; ok {
			continue
		}
		if !p.add(j.snapshot()) {
			break
		}
		picked[j] = len(p.items) - 1
	}
	current := []room.Job{}
	for _, j := range jobs {
		if i, ok := picked[j]; ok {
			current = append(current, p.items[i])
		}
	}
	return current
}

// Output returns one page of a job's output from disk.
func (q *Queue) Output(req room.OutputRequest) (reply room.OutputReply, err error) {
	j, err := q.find(req.JobID)
	if err != nil {
		return reply, err
	}
	return j.readOutput(req.Offset, min(max(req.Limit, pageBytes), maxPageBytes))
}

// Metrics returns one page of a job's finished epochs.
func (q *Queue) Metrics(req room.MetricsRequest) (room.MetricsReply, error) {
	j, err := q.find(req.JobID)
	if err != nil {
		return room.MetricsReply{}, err
	}
	if req.Offset < 0 {
		return room.MetricsReply{}, badOffset(int64(req.Offset))
	}
	p, skip := newPage[room.Progress](pageBytes), req.Offset
	for epoch, err := range epochsOf(j.dir) {
		skip--
		if err != nil || (skip < 0 && !p.add(epoch)) {
			return room.MetricsReply{Epochs: p.items, More: true}, err
		}
	}
	return room.MetricsReply{Epochs: p.items}, nil
}

// Load is how busy a worker is.
type Load struct {
	Running, Queued int
	// Free says that a training would be given a slot at once.
	Free bool
}

// Load returns how busy the worker is now.
func (q *Queue) Load() Load {
	q.mu.Lock()
	defer q.mu.Unlock()
	waitsFor := q.forecastLocked(anyCard)
	load := Load{Free: waitsFor == "" || waitsFor == torchsAnswer}
	for _, j := range q.all {
		if j.over {
			continue
		}
		switch job := j.snapshot(); {
		case job.Batch != nil:
			load.Running += job.Batch.Running
			load.Queued += job.Batch.Added - job.Batch.Running - job.Batch.Ended()
		case job.State == room.Queued:
			load.Queued++
		default:
			load.Running++
		}
	}
	return load
}
