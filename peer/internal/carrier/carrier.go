// Package carrier moves the byte streams of one admitted connection.
//
//	streams ─ frames ─ bond ─┬─ lane: QUIC on the path that ICE chose
//	                         └─ lane: TLS in two WebSockets that the relay joins
//
// A lane is TLS 1.3 pinned to both sides' certificates. One lane takes a fair share of a
// full link. Where loss or distance keeps one from filling the link, the governor adds
// more, and the bond spreads even a single stream over all of them.
//
// The frames are our own because no library had all of half-close, reset, and windows that
// grow within a budget. libp2p's yamux came closest, but loses credit each time that a window
// grows, and then stops for a round trip after each one.
package carrier

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	pool "github.com/libp2p/go-buffer-pool"
)

// A frame is a kind, a stream's number and a value. Only data frames have more behind that.
const (
	frameOpen       = iota + 1
	frameData       // the value is the number of bytes that follow
	frameCredit     // the other side may send that many bytes more
	frameCloseWrite // no more data follows
	frameClose      // nor is any more read
	frameAbort

	frameSize = 9
)

func frame(kind byte, id uint32, value int) (f [frameSize]byte) {
	f[0] = kind
	binary.BigEndian.PutUint32(f[1:], id)
	binary.BigEndian.PutUint32(f[5:], uint32(value))
	return f
}

var errBadFrame = errors.New("the other side sent a malformed frame")

// Carrier is one side's end. It fails for good when any of its lanes does.
type Carrier struct {
	life context.Context
	end  context.CancelCauseFunc
	bond *bond
	// places holds a token for each stream that Open or Accept has returned, until it is closed.
	places   chan struct{}
	incoming chan *Stream
	// grown is how much of windowBudget is in use.
	grown atomic.Int64

	mu      sync.Mutex
	streams map[uint32]*Stream
	lastID  uint32
}

// New returns a carrier with no lane yet, which ends with ctx at the latest. Only the client opens streams.
func New(ctx context.Context, isClient bool) *Carrier {
	c := &Carrier{
		places:   make(chan struct{}, MaxStreams),
		incoming: make(chan *Stream, MaxStreams),
		streams:  map[uint32]*Stream{},
	}
	c.life, c.end = context.WithCancelCause(ctx)
	c.bond = newBond(c.life, c.end, isClient)
	go func() { c.end(c.receive()) }()
	return c
}

// Add puts a lane to use. Relayed lanes carry nothing more once there is a direct one.
func (c *Carrier) Add(l Lane) { c.bond.add(l) }

// Life ends with the carrier, and its cause says why.
func (c *Carrier) Life() context.Context { return c.life }

// Close ends the carrier and its streams, which then fail with cause.
func (c *Carrier) Close(cause error) { c.end(cause) }

// Open returns a new stream without waiting for the other side.
func (c *Carrier) Open(ctx context.Context) (*Stream, error) {
	if err := c.takePlace(ctx); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// The numbers wrap around in the end.
	c.lastID++
	for c.streams[c.lastID] != nil {
		c.lastID++
	}
	s := newStream(c, c.lastID)
	c.streams[s.id] = s
	c.bond.sendNow(frame(frameOpen, s.id, 0))
	return s, nil
}

// Accept returns the next stream that the client has opened.
func (c *Carrier) Accept() (*Stream, error) {
	if err := c.takePlace(c.life); err != nil {
		return nil, context.Cause(c.life)
	}
	select {
	case s := <-c.incoming:
		return s, nil
	case <-c.life.Done():
		return nil, context.Cause(c.life)
	}
}

func (c *Carrier) takePlace(ctx context.Context) error {
	select {
	case c.places <- struct{}{}:
	case <-c.life.Done():
	case <-ctx.Done():
		return ctx.Err()
	}
	return context.Cause(c.life)
}

func (c *Carrier) find(id uint32) *Stream {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.streams[id]
}

func (c *Carrier) forget(id uint32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.streams, id)
}

// receive hands out frames until the bond ends. It never waits for a stream's reader.
func (c *Carrier) receive() error {
	var f [frameSize]byte
	for {
		if _, err := io.ReadFull(c.bond, f[:]); err != nil {
			return err
		}
		value := binary.BigEndian.Uint32(f[5:])
		if value > maxCredit {
			return errBadFrame
		}
		if err := c.handle(f[0], binary.BigEndian.Uint32(f[1:]), int(value)); err != nil {
			return err
		}
	}
}

// handle passes over the frames of a stream that this side has just closed.
func (c *Carrier) handle(kind byte, id uint32, value int) (err error) {
	s := c.find(id)
	switch {
	case kind == frameOpen:
		err = c.opened(id)
	case kind < frameOpen || kind > frameAbort || (kind == frameData && value > maxData):
		err = errBadFrame
	case kind == frameData:
		data := pool.Get(value)
		if _, err = io.ReadFull(c.bond, data); err == nil && s != nil {
			err = s.gotData(data)
		}
	case s != nil:
		s.gotSignal(kind, value)
		if kind == frameClose || kind == frameAbort {
			c.forget(id)
		}
	}
	return err
}

func (c *Carrier) opened(id uint32) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bond.isClient || c.streams[id] != nil || len(c.streams) >= MaxStreams {
		return errBadFrame
	}
	s := newStream(c, id)
	select {
	case c.incoming <- s:
		c.streams[id] = s
	default:
		c.bond.sendNow(frame(frameAbort, id, 0))
	}
	return nil
}
