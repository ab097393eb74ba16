// Package carrier moves the byte streams of one admitted connection.
//
//	streams ─ yamux ─ bond ─┬─ lane: QUIC on the path that ICE chose
//	                        └─ lane: TLS in two WebSockets that the relay joins
//
// A lane is TLS 1.3 pinned to both sides' certificates. One lane takes a fair share of a
// full link. Where loss or distance keeps one from filling the link, the governor adds
// more, and the bond spreads even a single stream over all of them.
package carrier

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-yamux/v5"
)

// Carrier is one side's end. It fails for good when any of its lanes does.
type Carrier struct {
	life context.Context
	end  context.CancelCauseFunc
	bond *bond
	mux  *yamux.Session
	// places holds a token for each open stream.
	places chan struct{}
	queue  *muxQueue
}

// New returns a carrier with no lane yet, which ends with ctx at the latest. Only the client opens streams.
func New(ctx context.Context, isClient bool) (*Carrier, error) {
	c := &Carrier{places: make(chan struct{}, MaxStreams)}
	c.life, c.end = context.WithCancelCause(ctx)
	c.bond = newBond(c.life, c.end, isClient)
	c.queue = newMuxQueue(c.life)

	config := yamux.DefaultConfig()
	config.LogOutput = io.Discard
	config.EnableKeepAlive = false // Each lane has its own.
	config.ReadBufSize = 0
	config.MaxMessageSize = maxSegment
	config.MaxStreamWindowSize = maxWindow
	config.AcceptBacklog = MaxStreams
	config.MaxIncomingStreams = MaxStreams
	start := yamux.Server
	if isClient {
		start, config.MaxIncomingStreams = yamux.Client, 0
	}
	grown := new(atomic.Int64)
	newWindow := func() (yamux.MemoryManager, error) { return &window{all: grown}, nil }
	var err error
	if c.mux, err = start(muxConn{bond: c.bond, queue: c.queue}, config, newWindow); err != nil {
		c.end(err)
		return nil, err
	}
	context.AfterFunc(c.life, func() { _ = c.mux.Close() })
	return c, nil
}

// Add puts a lane to use. Relayed lanes carry nothing more once there is a direct one.
func (c *Carrier) Add(l Lane) { c.bond.add(l) }

// Life ends with the carrier, and its cause says why.
func (c *Carrier) Life() context.Context { return c.life }

// Close ends the carrier and its streams, which then fail with cause.
func (c *Carrier) Close(cause error) { c.end(cause) }

// Open returns a new stream without waiting for the other side.
func (c *Carrier) Open(ctx context.Context) (*Stream, error) {
	return c.takePlace(ctx, func() (*yamux.Stream, error) { return c.mux.OpenStream(ctx) })
}

// Accept returns the next stream that the client has opened.
func (c *Carrier) Accept() (*Stream, error) { return c.takePlace(c.life, c.mux.AcceptStream) }

func (c *Carrier) takePlace(ctx context.Context, get func() (*yamux.Stream, error)) (*Stream, error) {
	select {
	case c.places <- struct{}{}:
	case <-c.life.Done():
		return nil, context.Cause(c.life)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	inner, err := get()
	if err != nil {
		<-c.places
		return nil, c.explain(err)
	}
	return &Stream{carrier: c, inner: inner, freePlace: sync.OnceFunc(func() { <-c.places })}, nil
}

// explain prefers the reason for the carrier's end to what yamux makes of it.
func (c *Carrier) explain(err error) error {
	switch {
	case err == nil || err == io.EOF: //nolint:errorlint // Only the bare value is a stream's orderly end.
		return err
	case c.life.Err() != nil:
		return context.Cause(c.life)
	case errors.Is(err, yamux.ErrTimeout):
		return os.ErrDeadlineExceeded
	}
	return err
}

// muxConn is the bond as yamux wants it.
type muxConn struct {
	*bond
	queue *muxQueue
}

// Write gets one whole yamux frame.
func (m muxConn) Write(frame []byte) (int, error) {
	n, err := m.bond.Write(frame)
	m.queue.add(-(len(frame) - muxHeader))
	return n, err
}

func (muxConn) LocalAddr() net.Addr  { return streamAddr{} }
func (muxConn) RemoteAddr() net.Addr { return streamAddr{} }

// The lanes notice a dead link, so the bond needs no deadlines.
func (muxConn) SetDeadline(time.Time) error      { return nil }
func (muxConn) SetReadDeadline(time.Time) error  { return nil }
func (muxConn) SetWriteDeadline(time.Time) error { return nil }

type streamAddr struct{}

func (streamAddr) Network() string { return "sleap-rtc" }
func (streamAddr) String() string  { return "stream" }

// window is one stream's part of windowBudget.
type window struct {
	all *atomic.Int64

	mu    sync.Mutex
	grown int64
	done  bool
}

var errNoBudget = errors.New("the windows of this carrier are as large as they may be")

func (w *window) ReserveMemory(size int, priority uint8) error {
	const firstWindow = 255
	if priority == firstWindow {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.all.Add(int64(size)) > windowBudget || w.done {
		w.all.Add(-int64(size))
		return errNoBudget
	}
	w.grown += int64(size)
	return nil
}

// ReleaseMemory is never called: yamux does not shrink a window.
func (*window) ReleaseMemory(int) {}

func (w *window) Done() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.all.Add(-w.grown)
	w.grown, w.done = 0, true
}
