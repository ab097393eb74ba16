package peer

import (
	"context"
	"errors"
	"net"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/carrier"
)

// Stream is a reliable byte stream beside a connection's messages, and much faster than
// they are. It has exactly the trust of its [Conn], and ends with it. One goroutine may
// read while another writes.
//
// Read returns io.EOF only after the other side's CloseWrite or Close. Close still
// delivers what was written, unless it cuts a Write short.
type Stream interface {
	net.Conn
	// CloseWrite ends this side's half. The other half goes on.
	CloseWrite() error
	// Abort ends both halves at once, with an error for the other side.
	Abort()
}

var (
	// ErrNoStreams says that a connection has only its messages: the worker is an older
	// one, or there is no direct path and the relay joins no streams.
	ErrNoStreams = errors.New("the connection cannot carry streams")
	// ErrTampered says that a stream's bytes were altered, replayed or swapped at the relay.
	// None of them is delivered, and the connection opens no further stream.
	ErrTampered = carrier.ErrTampered
)

// OpenStream opens a stream on a dialled connection. The first takes a few round trips,
// and later ones none. With 256 open, it waits for one to be closed. ctx bounds only the opening.
func (c *Conn) OpenStream(ctx context.Context) (Stream, error) {
	if c.opener == nil {
		return nil, ErrNoStreams
	}
	current, err := c.opener.carrier(ctx)
	if err != nil {
		return nil, err
	}
	stream, err := current.Open(ctx)
	if err != nil {
		return nil, err
	}
	return stream, nil
}

// PrepareStreams starts the round trips that the first stream needs, and returns at once.
func (c *Conn) PrepareStreams() {
	if c.opener != nil {
		c.opener.prepare()
	}
}

// AcceptStream returns the next stream that the client of an accepted connection has opened.
func (c *Conn) AcceptStream(ctx context.Context) (Stream, error) {
	if c.acceptor == nil {
		return nil, ErrNoStreams
	}
	select {
	case stream := <-c.acceptor.streams:
		return stream, nil
	case <-c.ch.link.life.Done():
		return nil, context.Cause(c.ch.link.life)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
