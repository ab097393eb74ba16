package tui

import (
	"context"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// source is a worker whose jobs are in the list.
type source struct {
	name     string
	client   *client.Client
	readOnly bool
	jobs     []room.Job // newest first, without the members of batches
	settings map[string]room.Settings
}

// followJobs keeps a source's jobs up to date until its connection is lost. It passes each update on.
func (u *UI) followJobs(ctx context.Context, s *session, from *source, onUpdate func(client.Update)) error {
	return from.client.Watch(ctx, nil, func(update client.Update) error {
		var added bool
		u.apply(ctx, func() {
			onUpdate(update)
			added = s.list.applyUpdate(from, update)
			u.listMembersAtEnd(s, from, update.Event)
		})
		listAgain := update.Welcome != nil || update.Gap
		if listAgain {
			// A welcome has only the latest jobs. It stands if the worker cannot list them all.
			if jobs, err := from.client.Jobs(ctx); err == nil {
				u.apply(ctx, func() { s.list.setJobs(from, jobs) })
			}
		}
		if listAgain || added {
			u.fetchSettings(ctx, s, from)
		}
		return nil
	})
}

func (u *UI) fetchSettings(ctx context.Context, s *session, from *source) {
	var ids []string
	u.apply(ctx, func() {
		ids = slices.DeleteFunc(client.Comparable(from.jobs), func(id string) bool { return from.settings[id] != nil })
	})
	fetched, _ := from.client.Settings(ctx, ids) // Without settings, a row only says less.
	u.apply(ctx, func() {
		kept := map[string]room.Settings{}
		for _, id := range client.Comparable(from.jobs) {
			kept[id] = from.settings[id]
			if settings, ok := fetched[id]; ok {
				kept[id] = settings
			}
		}
		from.settings = kept
		s.list.stale = true
	})
}

// joinOthers starts to follow the listed workers that are new. The caller holds the lock.
func (u *UI) joinOthers(s *session) {
	others, terms := u.options.Others(s.client.Info(), u.workers)
	for _, w := range others {
		if s.joined[w.Name] || s.refused[w.Name] == w.ID || len(s.joined) >= client.MaxOtherWorkers {
			continue
		}
		options := terms
		options.Worker = w.Name
		s.joined[w.Name] = true
		u.tasks.Go(func() {
			// A refusal stands until the worker comes back under another id.
			if err := u.followOther(s, options); fault.KindOf(err) == fault.Refused {
				u.apply(s.ctx, func() { s.refused[w.Name] = w.ID })
			}
			select {
			case <-time.After(rejoinAfter):
			case <-s.ctx.Done():
			}
			u.apply(s.ctx, func() { delete(s.joined, w.Name) })
		})
	}
}

// followOther lists another worker's jobs until its connection is lost. The error is
// not shown, as the list's title names the workers that are missing.
func (u *UI) followOther(s *session, options client.Options) error {
	c, err := client.Connect(s.ctx, options)
	if err != nil {
		return err
	}
	defer c.Close()
	other := &source{name: options.Worker, client: c}
	u.apply(s.ctx, func() { s.list.sources = append(s.list.sources, other) })
	defer u.apply(s.ctx, func() { s.list.drop(other) })
	return u.followJobs(s.ctx, s, other, func(client.Update) {})
}
