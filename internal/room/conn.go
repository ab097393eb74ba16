// Package room defines what a worker and its peers say to each other once the
// handshake is over: JSON text frames with a type, and binary frames for file
// bytes. It also holds the two ends of the replay mechanism, the worker's [Log]
// and the peer's [Link]. docs/reference/protocol.md describes the frames.
package room

import (
	"bytes"
	"context"
	"io"
	"sync"
)

// Conn is a reliable, ordered message connection whose peer has been admitted:
// a data channel, a WebSocket or a [Pipe].
type Conn interface {
	// Send is safe for concurrent use, blocks while the peer is behind, and
	// does not keep data.
	Send(ctx context.Context, data []byte, text bool) error
	// Recv has one caller at a time, who owns the data.
	Recv(ctx context.Context) (data []byte, text bool, err error)
	Close() error
}

type message struct {
	data []byte
	text bool
}

type pipeEnd struct {
	in     <-chan message
	out    chan<- message
	closed chan struct{}
	once   *sync.Once
}

// Pipe returns the two ends of an unbuffered connection in memory. Closing
// either end closes both.
func Pipe() (Conn, Conn) {
	ab, ba := make(chan message), make(chan message)
	closed, once := make(chan struct{}), new(sync.Once)
	return &pipeEnd{ba, ab, closed, once}, &pipeEnd{ab, ba, closed, once}
}

func (p *pipeEnd) Send(ctx context.Context, data []byte, text bool) error {
	select {
	case p.out <- message{bytes.Clone(data), text}:
		return nil
	case <-p.closed:
		return io.ErrClosedPipe
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *pipeEnd) Recv(ctx context.Context) ([]byte, bool, error) {
	select {
	case m := <-p.in:
		return m.data, m.text, nil
	case <-p.closed:
		return nil, false, io.EOF
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
}

func (p *pipeEnd) Close() error {
	p.once.Do(func() { close(p.closed) })
	return nil
}

// Unread returns conn with a text frame that was already received put back in
// front of it.
func Unread(conn Conn, frame []byte) Conn {
	return &unreadConn{Conn: conn, frame: frame, held: true}
}

type unreadConn struct {
	Conn
	frame []byte
	held  bool
}

func (c *unreadConn) Recv(ctx context.Context) ([]byte, bool, error) {
	if c.held {
		frame := c.frame
		c.frame, c.held = nil, false
		return frame, true, nil
	}
	return c.Conn.Recv(ctx)
}
