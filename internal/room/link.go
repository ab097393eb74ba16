package room

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// ErrLinkDown marks a failure of the connection, as opposed to a failed reply.
// The request may or may not have taken effect.
var ErrLinkDown = errors.New("the connection to the worker broke")

// Handlers receive the frames that are not replies, in order, on the link's one
// reading goroutine: no reply arrives while one of them runs. Any may be nil.
type Handlers struct {
	Welcome func(Welcome)
	Event   func(Event)
	Binary  func([]byte)
}

// Link is a peer's end of one connection. It matches replies to requests.
type Link struct {
	conn     Conn
	cancel   context.CancelCauseFunc
	broken   atomic.Bool
	heard    atomic.Uint64
	answered atomic.Bool
	done     chan struct{}
	cause    error // set before done closes

	mu      sync.Mutex
	waiting map[string]*Pending
}

// NewLink starts reading conn, which it owns from now on.
func NewLink(conn Conn, h Handlers) *Link {
	ctx, cancel := context.WithCancelCause(context.Background())
	l := &Link{conn: conn, cancel: cancel, done: make(chan struct{}), waiting: map[string]*Pending{}}
	go func() {
		defer close(l.done)
		l.cause = l.read(ctx, h)
		l.broken.Store(true)
	}()
	return l
}

func down(err error) error { return fmt.Errorf("%w: %w", ErrLinkDown, err) }

func (l *Link) read(ctx context.Context, h Handlers) error {
	for {
		frame, text, err := l.conn.Recv(ctx)
		l.heard.Add(1)
		switch {
		case err != nil:
			return cmp.Or(context.Cause(ctx), err)
		case text:
			l.route(frame, h)
		case h.Binary != nil:
			h.Binary(frame)
		}
	}
}

// route drops what it cannot read: a later worker may send more than we know.
func (l *Link) route(frame []byte, h Handlers) {
	header, err := DecodeHeader(frame)
	if err != nil {
		return
	}
	switch header.Type {
	case TypeWelcome:
		var w Welcome
		if h.Welcome != nil && Decode(frame, &w) == nil {
			h.Welcome(w)
		}
	case TypeRuntimeEvent, TypeFileChanged:
		var e Event
		if h.Event != nil && Decode(frame, &e) == nil {
			h.Event(e)
		}
	case TypeReply:
		if p := l.forget(string(header.ID)); p != nil {
			l.answered.Store(true)
			p.reply <- frame
		}
	}
}

func (l *Link) forget(id string) *Pending {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.waiting[id]
	delete(l.waiting, id)
	return p
}

// Activity is what a link has got from the worker, and what it still waits for.
type Activity struct {
	// Frames counts all that have arrived, and Answered says that one was a reply.
	Frames   uint64
	Answered bool
	// Waiting counts the requests without a reply. Oldest is the type of the first, which was sent at Since.
	Waiting int
	Oldest  string
	Since   time.Time
}

// Activity describes the link as it stands.
func (l *Link) Activity() Activity {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := Activity{Frames: l.heard.Load(), Answered: l.answered.Load(), Waiting: len(l.waiting)}
	for _, p := range l.waiting {
		if a.Oldest == "" || p.since.Before(a.Since) {
			a.Oldest = p.frameType
			a.Since = p.since
		}
	}
	return a
}

// Fail ends the link as a broken connection would, for this cause.
func (l *Link) Fail(cause error) {
	l.broken.Store(true)
	l.cancel(cause)
}

// NewID returns a request id that nobody else has.
func NewID() string { return rand.Text() }

// Send sends a frame with no id, such as hello.
func (l *Link) Send(ctx context.Context, frameType string, body any) error {
	frame, err := Encode(Header{Type: frameType}, body)
	if err != nil {
		return err
	}
	return l.send(ctx, frame, true)
}

// SendBinary sends a binary frame.
func (l *Link) SendBinary(ctx context.Context, frame []byte) error {
	return l.send(ctx, frame, false)
}

func (l *Link) send(ctx context.Context, frame []byte, text bool) error {
	err := l.conn.Send(ctx, frame, text)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	l.Fail(err)
	return down(err)
}

// Pending is a request that has been sent.
type Pending struct {
	link      *Link
	id        string
	frameType string
	since     time.Time
	reply     chan []byte
}

// Start sends a request without waiting for its reply. To repeat a request
// after a reconnect so that it takes effect once, give it the same id.
func (l *Link) Start(ctx context.Context, frameType, id string, request any) (*Pending, error) {
	if err := checkText(request); err != nil {
		return nil, err
	}
	rawID, err := json.Marshal(id)
	if err != nil {
		return nil, err
	}
	frame, err := Encode(Header{Type: frameType, ID: rawID}, request)
	if err != nil {
		return nil, err
	}
	p := &Pending{link: l, id: string(rawID), frameType: frameType, since: time.Now(), reply: make(chan []byte, 1)}
	l.mu.Lock()
	l.waiting[p.id] = p
	l.mu.Unlock()
	if err := l.send(ctx, frame, true); err != nil {
		l.forget(p.id)
		return nil, err
	}
	return p, nil
}

// Wait decodes the reply into reply, which may be nil. A failed reply is
// returned as an [*Error].
func (p *Pending) Wait(ctx context.Context, reply any) error {
	var frame []byte
	select {
	case frame = <-p.reply:
	case <-ctx.Done():
		p.link.forget(p.id)
		return ctx.Err()
	case <-p.link.done:
		if len(p.reply) == 0 {
			return p.link.Err()
		}
		frame = <-p.reply
	}
	return decodeReply(frame, reply)
}

func decodeReply(frame []byte, reply any) error {
	var failure Error
	if err := Decode(frame, &failure); err != nil {
		return err
	}
	if failure.Code != "" {
		return &failure
	}
	if reply == nil {
		return nil
	}
	return Decode(frame, reply)
}

// Call sends a request under a new id and waits for its reply.
func (l *Link) Call(ctx context.Context, frameType string, request, reply any) error {
	p, err := l.Start(ctx, frameType, NewID(), request)
	if err != nil {
		return err
	}
	return p.Wait(ctx, reply)
}

// Broken reports whether the link has ended, or is about to after a failed send.
func (l *Link) Broken() bool { return l.broken.Load() }

// Done closes when the connection has ended and the last handler has returned.
func (l *Link) Done() <-chan struct{} { return l.done }

// Err waits for the connection to end and says why it did.
func (l *Link) Err() error { return down(l.Cause()) }

// Cause is [Link.Err] without the mark of [ErrLinkDown].
func (l *Link) Cause() error {
	<-l.done
	return l.cause
}

// Close ends the connection. A handler must not call it.
func (l *Link) Close() error {
	err := l.conn.Close()
	l.cancel(nil)
	<-l.done
	return err
}
