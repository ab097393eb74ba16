// Package tunnel carries a TURN stream in the binary messages of a WebSocket.
// Both ends use it.
//
// Message boundaries mean nothing, as TURN frames carry their own length. That
// lets one message, and one system call, take every frame written since the last.
package tunnel

import (
	"bufio"
	"context"
	"net"
	"sync"
	"time"

	"github.com/coder/websocket"
)

const (
	// maxBacklog is above the SCTP window of one connection, so a healthy link
	// loses nothing.
	maxBacklog = 2 << 20
	// maxMessage stays under the limit of common proxies and WebSocket libraries.
	maxMessage   = 32 << 10
	readBuffer   = 32 << 10
	writeTimeout = 30 * time.Second
	// closeGrace lets the last frames out, such as the release of an allocation.
	closeGrace = 100 * time.Millisecond
)

// Conn is a stream whose Write never blocks: past a backlog it drops the frame.
type Conn struct {
	net.Conn // the read side
	ws       *websocket.Conn
	reader   *bufio.Reader
	abort    context.CancelFunc

	local, remote net.Addr

	mu      sync.Mutex
	backlog []byte
	closed  bool
	wake    chan struct{}
	flushed chan struct{}
}

// New takes over ws. The connection reports the given addresses.
func New(ws *websocket.Conn, local, remote net.Addr) *Conn {
	ctx, abort := context.WithCancel(context.Background())
	c := &Conn{
		Conn: websocket.NetConn(ctx, ws, websocket.MessageBinary),
		ws:   ws, abort: abort, local: local, remote: remote,
		wake: make(chan struct{}, 1), flushed: make(chan struct{}),
	}
	c.reader = bufio.NewReaderSize(c.Conn, readBuffer)
	go c.flush(ctx)
	return c
}

// LocalAddr returns the address given to New.
func (c *Conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the address given to New.
func (c *Conn) RemoteAddr() net.Addr { return c.remote }

// Done is closed once the stream has been closed, or a write has failed.
func (c *Conn) Done() <-chan struct{} { return c.flushed }

func (c *Conn) Read(p []byte) (int, error) { return c.reader.Read(p) }

// Write queues one whole frame.
func (c *Conn) Write(frame []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return 0, net.ErrClosed
	}
	if len(c.backlog)+len(frame) <= maxBacklog {
		c.backlog = append(c.backlog, frame...)
		c.nudge()
	}
	return len(frame), nil
}

// Close ends the stream without waiting for the other end.
func (c *Conn) Close() error {
	c.refuseWrites()
	grace := time.AfterFunc(closeGrace, c.abort)
	<-c.flushed
	grace.Stop()
	return nil
}

func (c *Conn) refuseWrites() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.nudge()
}

func (c *Conn) nudge() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// flush writes the backlog until the stream is closed or broken.
func (c *Conn) flush(ctx context.Context) {
	defer close(c.flushed)
	var batch []byte
	last := false
	for !last {
		<-c.wake
		c.mu.Lock()
		batch, c.backlog, last = c.backlog, batch[:0], c.closed
		c.mu.Unlock()
		if c.send(ctx, batch) != nil {
			break
		}
	}
	c.refuseWrites()
	c.abort()
	_ = c.ws.CloseNow()
}

func (c *Conn) send(ctx context.Context, batch []byte) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	for len(batch) > 0 {
		n := min(len(batch), maxMessage)
		if err := c.ws.Write(ctx, websocket.MessageBinary, batch[:n]); err != nil {
			return err
		}
		batch = batch[n:]
	}
	return nil
}
