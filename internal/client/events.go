package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Update is one thing that a subscriber is told: a welcome, an event, or only a gap.
type Update struct {
	Welcome *room.Welcome
	Event   *room.Event
	// Gap says that events were missed before this one, so what the subscriber
	// keeps must be fetched anew.
	Gap bool
}

// size estimates the memory that the update holds.
func (u Update) size() int {
	const overhead = 1 << 10
	switch e := u.Event; {
	case e != nil && e.Output != nil:
		return overhead + len(e.Text) + len(e.Data)
	case e != nil && e.Content != nil:
		return overhead + len(*e.Content)
	}
	return overhead
}

// Subscription is one reader's queue of updates. A reader that falls too far
// behind gets a gap, so it never holds up the connection.
type Subscription struct {
	client *Client
	wake   chan struct{}
	// queue and bytes are guarded by the client's lock.
	queue []Update
	bytes int
}

// Subscribe returns the updates from now on, across reconnects, each once and
// in order. The caller must close it.
func (c *Client) Subscribe() *Subscription {
	s := &Subscription{client: c, wake: make(chan struct{}, 1)}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.subs[s] = struct{}{}
	return s
}

// Next waits for an update. It fails once the client is lost or closed.
func (s *Subscription) Next(ctx context.Context) (Update, error) {
	for {
		if u, ok, err := s.pop(); ok || err != nil {
			return u, err
		}
		select {
		case <-s.wake:
		case <-s.client.done:
		case <-ctx.Done():
			return Update{}, ctx.Err()
		}
	}
}

func (s *Subscription) pop() (u Update, ok bool, err error) {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	if len(s.queue) == 0 {
		return u, false, s.client.err
	}
	u, s.queue[0] = s.queue[0], Update{}
	s.queue, s.bytes = s.queue[1:], s.bytes-u.size()
	return u, true, nil
}

// Close ends the subscription.
func (s *Subscription) Close() {
	s.client.mu.Lock()
	defer s.client.mu.Unlock()
	delete(s.client.subs, s)
}

// publish runs under the client's lock.
func (c *Client) publish(u Update) {
	for s := range c.subs {
		if s.bytes+u.size() > subscriptionBytes {
			gap := Update{Gap: true}
			s.queue, s.bytes = []Update{gap}, gap.size()
		}
		s.queue = append(s.queue, u)
		s.bytes += u.size()
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}

func (c *Client) gotWelcome(w room.Welcome) {
	c.update(func() {
		c.welcome, c.lastSeen = &w, &w.From
		c.publish(Update{Welcome: &w, Gap: w.Gap})
		c.startExchangeLocked(w)
	})
}

func (c *Client) gotEvent(e room.Event) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastSeen = &e.Rev
	c.publish(Update{Event: &e})
}

// Watch passes the room as it stands to show, and then every update, until show
// or the client fails. With since, the buffered events after that rev come first.
func (c *Client) Watch(ctx context.Context, since *int64, show func(Update) error) error {
	if _, err := c.Welcome(ctx); err != nil {
		return err
	}
	sub := c.Subscribe()
	defer sub.Close()
	// A second hello gets a fresh welcome, which marks where the updates start.
	c.mu.Lock()
	if since == nil {
		since = c.lastSeen
	}
	c.mu.Unlock()
	link, err := c.Link(ctx)
	if err != nil {
		return err
	}
	hello := room.Hello{LastSeenRev: since, Name: c.opts.Name}
	_ = link.Send(ctx, room.TypeHello, hello) // A reconnect brings a welcome too.
	started := false
	for {
		u, err := sub.Next(ctx)
		if err != nil {
			return err
		}
		started = started || u.Welcome != nil
		if !started {
			continue
		}
		if err := show(u); err != nil {
			return err
		}
	}
}
