package peer

import (
	"context"
	"net"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// spareTunnel is a stream to the relay's TURN server that is dialled while the client registers.
// Where there is no UDP, as at most clusters, that saves two round trips, and with TLS three.
type spareTunnel struct {
	// dialled delivers the stream once, if the dial has succeeded, and is then closed.
	dialled chan net.Conn
	cancel  context.CancelFunc
}

func dialSpareTunnel(ctx context.Context, relay signaling.Endpoint) *spareTunnel {
	ctx, cancel := context.WithCancel(ctx)
	s := &spareTunnel{dialled: make(chan net.Conn, 1), cancel: cancel}
	go func() {
		defer close(s.dialled)
		if conn, err := relay.DialTURN(ctx); err == nil {
			s.dialled <- conn
		}
	}()
	return s
}

// take returns nil if the dial has failed, or another has taken the stream.
func (s *spareTunnel) take() net.Conn {
	if s == nil {
		return nil
	}
	return <-s.dialled
}

// discard closes the stream unless it has been taken, and does not wait for that.
func (s *spareTunnel) discard() {
	s.cancel()
	go func() {
		if conn := s.take(); conn != nil {
			_ = conn.Close()
		}
	}()
}
