package client

import (
	"context"
	"errors"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// ErrLost marks the end of a client that could not reconnect.
var ErrLost = errors.New("Lost connection") //nolint:staticcheck // The same words as the page's banner.

var errClosed = errors.New("the client is closed")

// Client is a lasting session with one worker. When the connection breaks it
// makes a new one, with a new handshake, and has the missed events replayed.
type Client struct {
	opts   Options
	id     string
	dial   func(context.Context, Options) (*Conn, error)
	cancel context.CancelFunc
	done   chan struct{}
	// stalls counts the connections in a row that carried nothing. It belongs to keepConnected.
	stalls int

	mu       sync.Mutex
	changed  chan struct{} // closed and replaced when any of the next three changes
	link     *room.Link    // nil while reconnecting
	welcome  *room.Welcome
	err      error
	info     Info
	lastSeen *int64
	onBinary func([]byte)
	subs     map[*Subscription]struct{}
	// exchanged closes when the latest exchange of the lists of people has ended.
	exchanged chan struct{}
}

// Connect dials a worker. The first attempt is not repeated, so that a mistake
// shows at once. ctx bounds only that; the caller must close the client.
func Connect(ctx context.Context, opts Options) (*Client, error) {
	return ConnectWith(ctx, opts, Dial)
}

// ConnectWith is [Connect] over connections that dial makes.
func ConnectWith(ctx context.Context, opts Options, dial func(context.Context, Options) (*Conn, error)) (*Client, error) {
	conn, err := dial(ctx, opts)
	if err != nil {
		return nil, err
	}
	life, cancel := context.WithCancel(context.Background())
	c := &Client{
		opts: opts.pinnedTo(conn.Info), id: room.NewID(), dial: dial, cancel: cancel,
		done: make(chan struct{}), changed: make(chan struct{}), subs: map[*Subscription]struct{}{},
	}
	link := c.attach(life, conn)
	go func() {
		defer close(c.done)
		err := c.keepConnected(life, link)
		c.update(func() { c.link, c.err = nil, err })
		if !errors.Is(err, errClosed) {
			c.tell(Lost)
		}
	}()
	return c, nil
}

// attach does not wait for the welcome: requests may follow the hello at once.
func (c *Client) attach(ctx context.Context, conn *Conn) *room.Link {
	c.mu.Lock()
	hello := room.Hello{LastSeenRev: c.lastSeen, Name: c.opts.Name, Client: c.id, Quiet: c.opts.Quiet}
	// With no rev to start from, the worker cannot know that anything was missed.
	blind := c.lastSeen == nil && c.info != Info{}
	c.mu.Unlock()
	link := room.NewLink(conn.Conn, room.Handlers{
		Welcome: func(w room.Welcome) {
			w.Gap = w.Gap || blind
			blind = false
			c.gotWelcome(w)
		},
		Event:  c.gotEvent,
		Binary: c.gotBinary,
	})
	_ = link.Send(ctx, room.TypeHello, hello) // A failure ends the link, which keepConnected sees.
	go func() { _ = conn.CheckPath(ctx) }()   // So does a failure of this.
	c.update(func() { c.link, c.info = link, conn.Info })
	return link
}

func (c *Client) keepConnected(ctx context.Context, link *room.Link) error {
	for {
		c.watch(ctx, link)
		if ctx.Err() != nil {
			_ = link.Close()
			return errClosed
		}
		c.update(func() { c.link = nil })
		if err := silentFromTheStart(link); err != nil {
			_ = link.Close()
			return err
		}
		if info := c.Info(); !info.Native {
			_ = link.Close()
			return fault.New(fault.Unreachable, "%w to worker %s, and a Python worker cannot be reattached to", ErrLost, info.Worker.Name)
		}
		opts, err := c.afterLoss(link.Err())
		if err != nil {
			_ = link.Close()
			return err
		}
		c.tell(Reconnecting)
		_ = link.Close()
		if link, err = c.reconnect(ctx, opts); err != nil {
			return err
		}
		c.tell(Connected)
	}
}

func (c *Client) reconnect(ctx context.Context, opts Options) (link *room.Link, err error) {
	err = retry(ctx, func(budget context.Context) (bool, error) {
		conn, err := c.dial(budget, opts.pinnedTo(c.Info()))
		if err != nil {
			return fault.KindOf(err) == fault.Refused, err
		}
		link = c.attach(ctx, conn)
		return true, nil
	})
	switch {
	case err == nil:
		return link, nil
	case ctx.Err() != nil:
		return nil, errClosed
	case fault.KindOf(err) == fault.Refused:
		return nil, err
	}
	return nil, fault.New(fault.Unreachable, "%w to worker %s: %w", ErrLost, c.opts.Worker, err)
}

func (c *Client) tell(s Status) {
	if c.opts.OnStatus != nil {
		c.opts.OnStatus(s)
	}
}

func (c *Client) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	close(c.changed)
	c.changed = make(chan struct{})
}

// await returns when ready, which runs under the lock, says so.
func (c *Client) await(ctx context.Context, ready func() bool) error {
	for {
		c.mu.Lock()
		err, changed := c.err, c.changed
		ok := err == nil && ready()
		c.mu.Unlock()
		if ok || err != nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Link returns the live connection, waiting through an outage for it.
func (c *Client) Link(ctx context.Context) (link *room.Link, err error) {
	err = c.await(ctx, func() bool {
		link = c.link
		return link != nil && !link.Broken()
	})
	return link, err
}

// Welcome returns the worker's latest welcome, waiting for the first.
func (c *Client) Welcome(ctx context.Context) (room.Welcome, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, welcomeTimeout,
		fault.New(fault.Unreachable, "worker %s sent no welcome in %v", c.opts.Worker, welcomeTimeout).Hint("look at the worker's log"))
	defer cancel()
	var welcome *room.Welcome
	arrived := func() bool {
		welcome = c.welcome
		return welcome != nil
	}
	if err := c.await(ctx, arrived); err != nil {
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return room.Welcome{}, err
	}
	return *welcome, nil
}

// Info describes the latest connection.
func (c *Client) Info() Info {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.info
}

// Call sends a request and waits for its reply. After an outage it sends the
// request again under the same id, so that it takes effect once.
func (c *Client) Call(ctx context.Context, frameType string, request, reply any) error {
	id := room.NewID()
	for {
		link, err := c.Link(ctx)
		if err != nil {
			return err
		}
		pending, err := link.Start(ctx, frameType, id, request)
		if err == nil {
			err = c.awaitReply(ctx, frameType, pending, reply)
		}
		if !errors.Is(err, room.ErrLinkDown) {
			return err
		}
	}
}

// HandleBinary sets who gets the binary frames.
func (c *Client) HandleBinary(handle func([]byte)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.onBinary = handle
}

func (c *Client) gotBinary(frame []byte) {
	c.mu.Lock()
	handle := c.onBinary
	c.mu.Unlock()
	if handle != nil {
		handle(frame)
	}
}

// Close ends the session. Jobs go on without it.
func (c *Client) Close() {
	c.awaitExchange()
	c.cancel()
	<-c.done
	c.awaitExchange() // A welcome may have started one meanwhile.
}
