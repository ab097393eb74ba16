package tui

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// jobList is the jobs of all workers, or the videos of the batch that is open.
type jobList struct {
	sources []*source
	query   joblist.Query
	// typing says that keys go into the query's words.
	typing bool
	batch  *openBatch

	cachedRows []joblist.Row
	stale      bool // whether cachedRows must be made again
}

type openBatch struct {
	id      string
	from    *source
	members []room.Job
	// parentQuery is the query of the list that the batch was opened from.
	parentQuery joblist.Query
}

func (l *jobList) rows() []joblist.Row {
	if !l.stale {
		return l.cachedRows
	}
	var all []client.WorkerJob
	add := func(from *source, jobs []room.Job) {
		all = slices.Grow(all, len(jobs))
		for _, job := range jobs {
			all = append(all, client.WorkerJob{Job: job, Worker: from.name, Settings: from.settings[job.ID]})
		}
	}
	if l.batch != nil {
		add(l.batch.from, l.batch.members)
	} else {
		for _, from := range l.sources {
			add(from, from.jobs)
		}
	}
	l.cachedRows = l.query.Rows(all, time.Now().UnixMilli())
	l.stale = false
	return l.cachedRows
}

func (l *jobList) sourceOf(row joblist.Row) *source {
	return l.sources[slices.IndexFunc(l.sources, func(from *source) bool { return from.name == row.Worker })]
}

func (l *jobList) setJobs(from *source, jobs []room.Job) {
	from.jobs = slices.DeleteFunc(slices.Clone(jobs), func(job room.Job) bool { return job.BatchID != "" })
	from.jobs = from.jobs[:min(len(from.jobs), maxJobs)]
	l.stale = true
}

func (l *jobList) drop(gone *source) {
	if l.batch != nil && l.batch.from == gone {
		l.closeBatch()
	}
	l.sources = slices.DeleteFunc(l.sources, func(from *source) bool { return from == gone })
	l.stale = true
}

func (l *jobList) closeBatch() {
	l.query = l.batch.parentQuery
	l.batch = nil
	l.stale = true
}

// applyUpdate reports whether a worker's update brought a new job.
func (l *jobList) applyUpdate(from *source, update client.Update) (added bool) {
	if update.Welcome != nil {
		from.readOnly = update.Welcome.Role == room.ReadOnly
		if len(from.jobs) == 0 {
			l.setJobs(from, update.Welcome.Jobs)
		}
	}
	e := update.Event
	if e == nil || (e.Job == nil && e.Progress == nil) {
		return false
	}
	inOpenBatch := l.batch != nil && l.batch.from == from
	job := findJob(from.jobs, e.JobID)
	if job == nil && inOpenBatch {
		job = findJob(l.batch.members, e.JobID)
	}
	switch {
	case job != nil && e.Job != nil:
		*job = *e.Job
	case job != nil:
		job.Progress = e.Progress
		job.Steps = slices.Clone(job.Steps)
		job.NoteBest(*e.Progress)
	case e.Job != nil && e.Job.BatchID == "":
		l.setJobs(from, slices.Insert(from.jobs, 0, *e.Job))
		return true
	case e.Job != nil && inOpenBatch && e.Job.BatchID == l.batch.id && len(l.batch.members) < room.MaxBatch:
		l.batch.members = append(l.batch.members, *e.Job)
	default:
		return false
	}
	l.stale = true
	return false
}

func findJob(jobs []room.Job, id string) *room.Job {
	for i := range jobs {
		if jobs[i].ID == id {
			return &jobs[i]
		}
	}
	return nil
}

// selected returns the index of the selected job among the rows, or -1.
func (s *session) selected() int {
	if s.job == nil {
		return -1
	}
	rows := s.list.rows()
	for i := range rows {
		if rows[i].ID == s.job.id && rows[i].Worker == s.job.worker {
			return i
		}
	}
	return -1
}

// ensureSelection keeps the selection on its job, wherever that has moved, or else takes the first row.
func (u *UI) ensureSelection(s *session) {
	if rows := s.list.rows(); len(rows) > 0 && s.selected() < 0 {
		u.selectJob(s, rows[0])
	}
}

func (u *UI) openBatch(s *session, row joblist.Row) {
	l := &s.list
	batch := &openBatch{id: row.ID, from: l.sourceOf(row), parentQuery: l.query}
	l.batch = batch
	l.query = joblist.Query{}
	l.stale = true
	u.listMembers(s, batch)
}

// listMembersAtEnd follows the end of the open batch, which may cast doubt on videos that have had their last event.
func (u *UI) listMembersAtEnd(s *session, from *source, e *room.Event) {
	batch := s.list.batch
	if batch != nil && batch.from == from && e != nil && e.JobID == batch.id && e.Job != nil && e.Job.State.Ended() {
		u.listMembers(s, batch)
	}
}

func (u *UI) listMembers(s *session, batch *openBatch) {
	u.start(s.ctx, func(ctx context.Context) error {
		members, err := batch.from.client.Members(ctx, batch.id)
		u.apply(ctx, func() {
			// An event that came meanwhile is at least as new as the list.
			for _, heard := range batch.members {
				if listed := findJob(members, heard.ID); listed == nil {
					members = append(members, heard)
				} else if !listed.State.Ended() {
					*listed = heard
				}
			}
			batch.members = members
			s.list.stale = true
		})
		return err
	})
}

func (u *UI) leaveBatch(s *session) {
	id := s.list.batch.id
	worker := s.list.batch.from.name
	s.list.closeBatch()
	for _, row := range s.list.rows() {
		if row.ID == id && row.Worker == worker {
			u.selectJob(s, row)
		}
	}
}

func (l *jobList) nextOrder() {
	at := slices.Index(joblist.Orders, l.query.Order)
	l.query.Order = joblist.Orders[(at+1)%len(joblist.Orders)]
	l.stale = true
}

// typeKey edits the filter.
func (l *jobList) typeKey(key string) {
	words := []rune(l.query.Words)
	switch {
	case key == "enter":
		l.typing = false
	case key == "esc":
		l.typing = false
		words = nil
	case key == "backspace":
		words = words[:max(0, len(words)-1)]
	case len(words) >= maxFilter:
	case key == "space":
		words = append(words, ' ')
	case len([]rune(key)) == 1:
		words = append(words, []rune(key)...)
	}
	l.query.Words = string(words)
	l.stale = true
}
