package peer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/pion/datachannel"
	"github.com/pion/webrtc/v4"
)

type message struct {
	data []byte
	text bool
}

// channel is an open data channel whose peer has proved nothing yet.
type channel struct {
	link *link
	dc   *webrtc.DataChannel
	raw  datachannel.ReadWriteCloser

	inbox   chan message
	readErr error // set before inbox closes
	turn    chan struct{}
	drained chan struct{}
	sent    atomic.Uint64 // bytes
	// broken says that a write has failed, which may be a moment before the link ends.
	broken atomic.Bool
	// abandoned tells the reader that nobody will call Recv again.
	abandoned context.Context
	abandon   context.CancelFunc
}

func newChannel(l *link, dc *webrtc.DataChannel) (*channel, error) {
	raw, err := dc.Detach()
	if err != nil {
		return nil, err
	}
	c := &channel{
		link:    l,
		dc:      dc,
		raw:     raw,
		inbox:   make(chan message),
		turn:    make(chan struct{}, 1),
		drained: make(chan struct{}, 1),
	}
	c.abandoned, c.abandon = context.WithCancel(context.Background())
	dc.OnBufferedAmountLow(func() {
		select {
		case c.drained <- struct{}{}:
		default:
		}
	})
	return c, nil
}

// read runs from the handshake until close. It outlasts the link, so that what
// arrived before the peer left is still delivered.
func (c *channel) read() {
	defer close(c.inbox)
	defer c.link.end(errClosed)
	buf := make([]byte, 2<<10) // It grows on demand: most strangers never need more.
	for {
		n, text, err := c.raw.ReadDataChannel(buf)
		if errors.Is(err, io.ErrShortBuffer) && len(buf) < maxMessage {
			buf = make([]byte, 4*len(buf))
			continue
		}
		if err != nil {
			c.readErr = err
			if cause := context.Cause(c.link.life); errors.Is(cause, errSilent) || errors.Is(cause, ErrStalled) {
				c.readErr = cause
			}
			return
		}
		select {
		case c.inbox <- message{bytes.Clone(buf[:n]), text}:
		case <-c.abandoned.Done():
			c.readErr = errClosed
			return
		}
	}
}

func (c *channel) Recv(ctx context.Context) ([]byte, bool, error) {
	select {
	case m, ok := <-c.inbox:
		if !ok {
			return nil, false, c.readErr
		}
		return m.data, m.text, nil
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
}

// Send serves its callers in the order of their arrival, so a command waits for
// one chunk of a transfer, not for all of them.
func (c *channel) Send(ctx context.Context, data []byte, text bool) error {
	if len(data) > maxMessage {
		return fmt.Errorf("a message of %d bytes is over the limit of %d", len(data), maxMessage)
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for c.full() && c.link.life.Err() == nil {
		select {
		case <-c.drained:
		case <-c.link.life.Done():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if c.link.life.Err() != nil {
		return context.Cause(c.link.life)
	}
	n, err := c.raw.WriteDataChannel(data, text)
	c.sent.Add(uint64(n))
	if err != nil {
		c.broken.Store(true)
	}
	return err
}

// full reports whether Send must wait, and if so has drained signalled in time.
// The backlog follows what the path carries: on a slow link, a fixed one would
// keep a command waiting behind many seconds of file.
func (c *channel) full() bool {
	if c.dc.BufferedAmount() <= leastSendWindow {
		return false
	}
	window := min(sendWindow, leastSendWindow+2*uint64(c.link.pc.SCTP().Stats().CongestionWindow))
	c.dc.SetBufferedAmountLowThreshold(window * 7 / 8)
	return c.dc.BufferedAmount() > window
}

// flush waits until the peer has acknowledged all that was sent, and reports whether it has.
func (c *channel) flush() bool {
	deadline := time.Now().Add(flushTimeout)
	for c.dc.BufferedAmount() > 0 && c.link.life.Err() == nil && time.Now().Before(deadline) {
		time.Sleep(2 * time.Millisecond)
	}
	return c.dc.BufferedAmount() == 0 && c.link.life.Err() == nil && !c.broken.Load()
}

func (c *channel) close() {
	c.abandon()
	c.link.close(errClosed)
}
