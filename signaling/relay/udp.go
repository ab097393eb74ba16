package relay

import (
	"errors"
	"net"
)

// errorHidingConn hides every read error but the closing. pion stops serving at the
// first, and Windows reports an oversized datagram, which anyone can send, as one.
type errorHidingConn struct{ net.PacketConn }

func (c errorHidingConn) ReadFrom(p []byte) (int, net.Addr, error) {
	for {
		n, from, err := c.PacketConn.ReadFrom(p)
		if err == nil || errors.Is(err, net.ErrClosed) {
			return n, from, err
		}
	}
}
