package tui

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// session is all that belongs to the connection to one worker.
type session struct {
	scope
	client  *client.Client
	options client.Options
	status  client.Status
	welcome room.Welcome
	jobs    []room.Job // newest first
	job     *jobView   // the selected one, if any
	files   browser
}

// connect dials a worker, and on success puts it in place of the present one.
func (u *UI) connect(options client.Options) (err error) {
	s := &session{scope: within(u.root.ctx), options: options}
	options.OnStatus = func(status client.Status) { u.apply(s.ctx, func() { s.status = status }) }
	if s.client, err = client.Connect(s.ctx, options); err != nil {
		s.cancel()
		return err
	}
	u.tasks.Go(func() {
		<-s.ctx.Done()
		s.client.Close()
	})
	u.apply(s.ctx, func() {
		if u.session != nil {
			u.session.cancel()
		}
		u.session, u.tab, u.notice = s, jobsTab, notice{}
		u.start(s.ctx, func(ctx context.Context) error { return u.watch(ctx, s) })
	})
	return s.ctx.Err()
}

func (u *UI) switchTo(options client.Options, name string) {
	if u.connecting {
		return
	}
	u.connecting = true
	u.say("connecting to %s…", name)
	u.start(u.root.ctx, func(ctx context.Context) error {
		defer u.apply(ctx, func() { u.connecting = false })
		return u.connect(options)
	})
}

func (u *UI) pollWorkers(ctx context.Context) {
	for ctx.Err() == nil {
		workers, err := client.Workers(ctx, u.options)
		u.apply(ctx, func() { u.workers, u.relayErr, u.workerAt = workers, err, clamp(u.workerAt, len(workers)) })
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
		}
	}
}

func (u *UI) watch(ctx context.Context, s *session) error {
	err := s.client.Watch(ctx, nil, func(update client.Update) error {
		u.apply(ctx, func() { u.take(s, update) })
		if update.Welcome == nil && !update.Gap {
			return nil
		}
		// A welcome has only the latest jobs. It stands if the worker cannot list them all.
		if jobs, err := s.client.Jobs(ctx); err == nil {
			u.apply(ctx, func() { u.setJobs(s, jobs) })
		}
		return nil
	})
	u.apply(ctx, func() { s.status = client.Lost })
	if errors.Is(err, client.ErrLost) {
		return nil // The header says so.
	}
	return err
}

func (u *UI) take(s *session, update client.Update) {
	if update.Welcome != nil {
		if s.welcome = *update.Welcome; len(s.jobs) == 0 {
			u.setJobs(s, s.welcome.Jobs)
		}
	}
	e := update.Event
	if e == nil {
		return
	}
	at := s.indexOf(e.JobID)
	switch {
	case e.Kind == room.KindPeers:
		s.welcome.Peers = e.Peers
	case e.Job != nil && at < 0:
		u.setJobs(s, slices.Insert(s.jobs, 0, *e.Job))
	case e.Job != nil:
		s.jobs[at] = *e.Job
	case e.Progress != nil && at >= 0:
		s.jobs[at].Progress = e.Progress
	}
}

// setJobs keeps the selection on its job, wherever that moves.
func (u *UI) setJobs(s *session, jobs []room.Job) {
	s.jobs = slices.Clone(jobs[:min(len(jobs), maxJobs)])
	if s.selected() < 0 && len(jobs) > 0 {
		u.selectJob(s, jobs[0].ID)
	}
}

func (s *session) indexOf(id string) int {
	return slices.IndexFunc(s.jobs, func(j room.Job) bool { return j.ID == id })
}

// selected returns the index of the selected job, or -1.
func (s *session) selected() int {
	if s.job == nil {
		return -1
	}
	return s.indexOf(s.job.id)
}

// clamp returns the index nearest to i in a list of n.
func clamp(i, n int) int { return max(0, min(i, n-1)) }
