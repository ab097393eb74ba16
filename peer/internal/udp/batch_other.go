//go:build !linux

package udp

import (
	"net"
	"net/netip"
)

// batcher batches nothing: only Linux segments UDP for us.
type batcher struct{ conn *net.UDPConn }

func newBatcher(conn *net.UDPConn) *batcher { return &batcher{conn} }

func (b *batcher) write(packet []byte, to netip.AddrPort) (int, error) {
	return b.conn.WriteToUDPAddrPort(packet, to)
}

func (b *batcher) read(packet []byte) (int, netip.AddrPort, error) {
	return b.conn.ReadFromUDPAddrPort(packet)
}

func (*batcher) buffered() bool { return false }
