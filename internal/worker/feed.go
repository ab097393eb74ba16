package worker

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// startFeed sends the welcome and then, unless the peer is quiet, the events.
func (s *session) startFeed(ctx context.Context, hello room.Hello) {
	s.stopFeed()
	cursor, gap := s.worker.events.Follow(hello.LastSeenRev)
	s.welcome(ctx, cursor, gap)
	if hello.Quiet {
		return
	}
	stop, done := make(chan struct{}), make(chan struct{})
	s.tasks.Go(func() {
		defer close(done)
		defer s.worker.files.shared.Attend()()
		s.feed(ctx, cursor, stop)
	})
	s.stopFeed = func() {
		close(stop)
		<-done
	}
}

func (s *session) welcome(ctx context.Context, cursor *room.Cursor, gap bool) {
	welcome := s.worker.Describe()
	welcome.Role, welcome.You, welcome.From, welcome.Gap = s.caller.Role, s.id, cursor.Seen(), gap
	s.worker.people.greet(&welcome, s.caller)
	frame, err := room.Encode(room.Header{Type: room.TypeWelcome}, welcome)
	if err != nil {
		s.worker.cfg.Logger.Error("cannot encode the welcome", "err", err)
		s.end()
		return
	}
	s.send(ctx, frame, true)
}

// feed costs the worker nothing while the peer does not read: events wait in
// the log that all peers share, not in a queue for this one.
func (s *session) feed(ctx context.Context, cursor *room.Cursor, stop <-chan struct{}) {
	ready := make(chan struct{})
	close(ready)
	s.worker.feeds.Store(s, &s.sent)
	defer s.worker.feeds.Delete(s)
	for {
		s.sent.Store(cursor.Seen())
		frame, more, ok := cursor.Next()
		switch {
		case !ok:
			cursor, _ = s.worker.events.Follow(nil)
			s.welcome(ctx, cursor, true)
			more = ready
		case frame != nil:
			s.send(ctx, frame, true)
			more = ready
		}
		select {
		case <-more:
		case <-stop:
			return
		case <-ctx.Done():
			return
		}
	}
}

// awaitFeeds gives the peers a moment to be sent the last events.
func (w *Worker) awaitFeeds() {
	newest, _ := w.events.Revs()
	deadline := time.Now().Add(farewellTimeout)
	for _, sent := range w.feeds.Range {
		for sent.(*atomic.Int64).Load() < newest && time.Now().Before(deadline) {
			time.Sleep(farewellTimeout / 100)
		}
	}
}
