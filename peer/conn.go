// Package peer makes authenticated WebRTC connections between the clients and
// the workers of a room. A worker calls [Listen], and a client [Dial].
//
//	client ── offer ──▶ relay (not trusted) ── offer ──▶ worker
//	   ╰═══ DTLS, then package handshake, then your messages ═══╯
//
// Only connections that have passed the handshake come out of either. The relay
// introduces the two sides and, where no direct path exists, forwards their
// encrypted packets over UDP or its own HTTP port. It never sees a secret or a
// token, and a client can tell if it sits in between: see [Conn.Verified].
//
// A Conn carries messages, and for bulk it carries byte streams: see [Conn.OpenStream].
//
// A Conn does not reconnect. Dial again, which also copes with a new address.
package peer

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const (
	pathDirect = "direct"
	pathUDP    = "relay (UDP)"
	pathStream = "relay (WebSocket)"
)

// Conn is a reliable, ordered message connection that has passed the handshake.
// It fails within 8 s of the link going silent, and must be closed.
type Conn struct {
	ch     *channel
	remote signaling.Peer
	path   string
	token  secrets.Token
	// address is set in an accepted Conn.
	address string
	// Between two of ours, a dialled Conn has an opener and an accepted one an acceptor.
	opener   *opener
	acceptor *acceptor

	verified, legacy, native, signed bool
}

// Send sends one message of at most 512 KiB, or 64 KiB to a Python peer. It
// blocks while the peer is behind, is safe for concurrent use, and does not keep data.
func (c *Conn) Send(ctx context.Context, data []byte, text bool) error {
	return c.ch.Send(ctx, data, text)
}

// Recv returns the next message. Cancelling it loses nothing.
func (c *Conn) Recv(ctx context.Context) (data []byte, text bool, err error) { return c.ch.Recv(ctx) }

// Close ends the connection, after up to 2 s for what was sent to arrive.
func (c *Conn) Close() error {
	c.ch.flush()
	c.Abort()
	return nil
}

// Abort ends the connection at once. What is still on its way may be lost.
func (c *Conn) Abort() { c.ch.close() }

// Remote is the relay's word on the other side. For an accepted Conn it has only the id.
func (c *Conn) Remote() signaling.Peer { return c.remote }

// Verified reports whether the dialled worker holds the key and nobody is in between.
func (c *Conn) Verified() bool { return c.verified }

// Legacy reports whether the worker asked for no key.
func (c *Conn) Legacy() bool { return c.legacy }

// Native reports whether the other side is this implementation, not the Python one.
func (c *Conn) Native() bool { return c.native }

// Token returns the token or personal key that an accepted client proved, or zero.
func (c *Conn) Token() secrets.Token { return c.token }

// Signed reports whether an accepted client got in by an authorized key.
func (c *Conn) Signed() bool { return c.signed }

// Path is "direct", "relay (UDP)", or "relay (WebSocket)" if this side reaches
// its TURN server by a stream.
func (c *Conn) Path() string { return c.path }

// Address is the HOST:PORT from which an accepted client's packets came at the handshake.
// If the connection is relayed, that may be the TURN server's.
func (c *Conn) Address() string { return c.address }

// Relayed reports whether the packets pass through a TURN server.
func (c *Conn) Relayed() bool { return c.path != pathDirect }

// Quit has the relay tell an accepted Python CLI to exit, which it does not do by itself.
// The relay knows it by its user's name, which that user's next run takes over.
// So nothing is sent unless the peer acknowledges its latest message.
func (c *Conn) Quit() {
	if c.ch.flush() {
		c.ch.link.quit()
	}
}

func (l *link) quit() {
	ctx, cancel := context.WithTimeout(context.Background(), relayTimeout)
	defer cancel()
	_ = l.signals.Send(ctx, signaling.Signal{Type: signaling.TypeQuit, Peer: l.remote}) // Losing the relay ends it too.
}
