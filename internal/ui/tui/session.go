package tui

import (
	"context"
	"errors"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// session is all that belongs to the connection to one worker.
type session struct {
	scope
	client  *client.Client
	options client.Options
	status  client.Status
	welcome room.Welcome
	list    jobList
	// own is this worker among the list's sources.
	own *source
	// joined has the names of the other workers that are followed, or were just tried.
	joined map[string]bool
	// refused has the ids of the workers that refused us, by their names.
	refused map[string]string
	job     *jobView // the selected one, if any
	files   browser
	shown   statusAnswer
}

// connect dials a worker, and on success puts it in place of the present one.
func (u *UI) connect(options client.Options) (err error) {
	s := &session{
		scope:   newScope(u.root.ctx),
		options: options,
		joined:  map[string]bool{},
		refused: map[string]string{},
	}
	options.OnStatus = func(status client.Status) { u.apply(s.ctx, func() { s.status = status }) }
	s.client, err = client.Connect(s.ctx, options)
	if err != nil {
		s.cancel()
		return err
	}
	s.own = &source{name: s.client.Info().Worker.Name, client: s.client}
	s.list = jobList{sources: []*source{s.own}, query: joblist.Query{Order: joblist.Newest}}
	u.tasks.Go(func() {
		<-s.ctx.Done()
		s.client.Close()
	})
	u.apply(s.ctx, func() {
		if u.session != nil {
			u.session.cancel()
		}
		u.session = s
		u.tab = jobsTab
		u.notice = notice{}
		u.start(s.ctx, func(ctx context.Context) error { return u.watch(ctx, s) })
		u.tasks.Go(func() { u.pollStatus(s.ctx, s) })
		u.joinOthers(s)
	})
	return s.ctx.Err()
}

func (u *UI) switchTo(options client.Options, name string) {
	if u.connecting {
		return
	}
	u.connecting = true
	u.showNotice("connecting to %s…", name)
	u.start(u.root.ctx, func(ctx context.Context) error {
		defer u.apply(ctx, func() { u.connecting = false })
		return u.connect(options)
	})
}

func (u *UI) pollWorkers(ctx context.Context) {
	for ctx.Err() == nil {
		workers, err := client.Workers(ctx, u.options)
		u.apply(ctx, func() {
			u.workers = workers
			u.relayErr = err
			u.workerCursor = clamp(u.workerCursor, len(workers))
			u.joinOthers(u.session)
		})
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
		}
	}
}

func (u *UI) watch(ctx context.Context, s *session) error {
	err := u.followJobs(ctx, s, s.own, func(update client.Update) {
		if update.Welcome != nil {
			s.welcome = *update.Welcome
		}
		if e := update.Event; e != nil && e.Kind == room.KindPeers {
			s.welcome.Peers = e.Peers
		}
	})
	u.apply(ctx, func() { s.status = client.Lost })
	if errors.Is(err, client.ErrLost) {
		return nil // The header says so.
	}
	return err
}

// clamp returns the index nearest to i in a list of n.
func clamp(i, n int) int { return max(0, min(i, n-1)) }
