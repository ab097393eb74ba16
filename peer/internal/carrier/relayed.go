package carrier

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	pool "github.com/libp2p/go-buffer-pool"
)

// ErrTampered says that TLS refused what came through the relay.
var ErrTampered = errors.New("the stream was altered on its way through the relay")

// Relayed makes a lane of a connection that the relay has joined, and takes that over.
func Relayed(ctx context.Context, joined net.Conn, config *tls.Config, isClient bool) (Lane, error) {
	lane := &relayedLane{under: &gatherer{Conn: joined}}
	if isClient {
		lane.Conn = tls.Client(lane.under, config)
	} else {
		lane.Conn = tls.Server(lane.under, config)
	}
	if err := lane.HandshakeContext(ctx); err != nil {
		_ = joined.Close()
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		return nil, lane.explain(err)
	}
	return lane, nil
}

type relayedLane struct {
	*tls.Conn
	under *gatherer
}

// explain tells a connection that broke from one whose bytes were wrong.
func (l *relayedLane) explain(err error) error {
	if err == nil || l.under.failed.Load() {
		return err
	}
	return fmt.Errorf("%w (%s)", ErrTampered, err.Error())
}

func (l *relayedLane) Read(p []byte) (int, error) {
	n, err := l.Conn.Read(p)
	return n, l.explain(err)
}

// Write sends all the TLS records of p in one message, which doubles the speed.
func (l *relayedLane) Write(p []byte) (int, error) {
	l.under.hold(len(p))
	n, err := l.Conn.Write(p)
	return n, errors.Join(err, l.under.flush())
}

// Close leaves out TLS's farewell, which could block.
func (l *relayedLane) Close() error { return l.under.Close() }

func (*relayedLane) direct() bool { return false }

// gatherer joins the writes between hold and flush.
type gatherer struct {
	net.Conn
	failed atomic.Bool

	mu   sync.Mutex
	held []byte // nil while writes pass straight through
}

func (g *gatherer) Read(p []byte) (int, error) { return g.noteFailure(g.Conn.Read(p)) }

func (g *gatherer) noteFailure(n int, err error) (int, error) {
	if err != nil {
		g.failed.Store(true)
	}
	return n, err
}

func (g *gatherer) Write(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held == nil {
		return g.noteFailure(g.Conn.Write(p))
	}
	g.held = append(g.held, p...)
	return len(p), nil
}

func (g *gatherer) hold(size int) {
	const recordOverhead = 512
	g.mu.Lock()
	defer g.mu.Unlock()
	g.held = pool.Get(size + recordOverhead)[:0]
}

func (g *gatherer) flush() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, err := g.noteFailure(g.Conn.Write(g.held))
	pool.Put(g.held)
	g.held = nil
	return err
}
