// Package udp makes the sockets that pion sends and receives on, and lets QUIC share one.
package udp

import (
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"

	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"
)

// socketBuffer is what each socket asks of the system, in each direction.
const socketBuffer = 4 << 20

// virtualRange holds the addresses of the relay's TURN allocations, which exist
// only inside the relay.
var virtualRange = netip.MustParsePrefix("240.0.0.0/4")

// Net is pion's view of the machine, with large buffers and with no packets
// sent where they cannot or must not go.
type Net struct {
	*stdnet.Net
	LoopbackOnly bool
	// Path, if set, learns which way ICE has chosen.
	Path *Path
}

// ListenUDP opens a socket.
func (n Net) ListenUDP(network string, addr *net.UDPAddr) (transport.UDPConn, error) {
	conn, err := net.ListenUDP(network, addr)
	if err != nil {
		return nil, err
	}
	// The system may grant less, which only costs speed.
	_ = conn.SetReadBuffer(socketBuffer)
	_ = conn.SetWriteBuffer(socketBuffer)
	return &socket{UDPConn: conn, batches: newBatcher(conn), loopbackOnly: n.LoopbackOnly, path: n.Path}, nil
}

// ListenPacket opens a socket.
func (n Net) ListenPacket(network, address string) (net.PacketConn, error) {
	addr, err := net.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	return n.ListenUDP(network, addr)
}

type socket struct {
	*net.UDPConn
	batches      *batcher
	loopbackOnly bool
	path         *Path

	// shared is set once QUIC reads the socket. Until then pion does, holding pionReading.
	shared      atomic.Pointer[Shared]
	pionReading sync.Mutex
}

func (s *socket) WriteTo(packet []byte, to net.Addr) (int, error) {
	addr, ok := to.(*net.UDPAddr)
	if !ok {
		return 0, net.InvalidAddrError("not a UDP address")
	}
	return s.WriteToAddrPort(packet, addr.AddrPort())
}

// WriteToAddrPort and ReadFromAddrPort are pion's path without allocations.
func (s *socket) WriteToAddrPort(packet []byte, to netip.AddrPort) (int, error) {
	ip := to.Addr().Unmap()
	if virtualRange.Contains(ip) || (s.loopbackOnly && !ip.IsLoopback()) {
		return len(packet), nil
	}
	to = netip.AddrPortFrom(ip, to.Port())
	if s.path != nil && isDTLS(packet) {
		s.path.note(s, to)
	}
	return s.batches.write(packet, to)
}

func (s *socket) ReadFromAddrPort(packet []byte) (int, netip.AddrPort, error) {
	n, from, err := s.readUnlessShared(packet)
	if shared := s.shared.Load(); shared != nil && err != nil {
		return shared.readForPion(packet)
	}
	return n, from, err
}

func (s *socket) readUnlessShared(packet []byte) (int, netip.AddrPort, error) {
	s.pionReading.Lock()
	defer s.pionReading.Unlock()
	if s.shared.Load() != nil {
		return 0, netip.AddrPort{}, os.ErrDeadlineExceeded
	}
	return s.batches.read(packet)
}

// Close also ends a read that waits for QUIC's reader.
func (s *socket) Close() error {
	if shared := s.shared.Load(); shared != nil {
		shared.end()
	}
	return s.UDPConn.Close()
}

func (s *socket) ReadFrom(packet []byte) (int, net.Addr, error) {
	n, from, err := s.ReadFromAddrPort(packet)
	return n, net.UDPAddrFromAddrPort(from), err
}
