package udp

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
)

// pionBacklog is how many of pion's packets may wait while QUIC reads the socket.
const pionBacklog = 512

// The first byte tells the protocols on one socket apart, as in RFC 9443.
func isDTLS(packet []byte) bool { return len(packet) > 0 && packet[0] >= 20 && packet[0] < 64 }
func isQUIC(packet []byte) bool { return len(packet) > 0 && packet[0] >= 64 }

// Path remembers where a PeerConnection last sent DTLS, which is the way that ICE
// chose. It stays empty if that way starts with TURN.
type Path struct{ latest atomic.Pointer[ends] }

type ends struct {
	socket *socket
	remote netip.AddrPort
}

func (p *Path) note(s *socket, remote netip.AddrPort) {
	if old := p.latest.Load(); old == nil || *old != (ends{s, remote}) {
		p.latest.Store(&ends{s, remote})
	}
}

// Share hands the path's socket to quic-go, or returns nil if there is none. It is
// called once. From then on pion gets packets only while the result is being read.
func (p *Path) Share() *Shared {
	latest := p.latest.Load()
	if latest == nil {
		return nil
	}
	s := latest.socket
	shared := &Shared{
		UDPConn: s.UDPConn,
		Remote:  net.UDPAddrFromAddrPort(latest.remote),
		batches: s.batches,
		remote:  latest.remote,
		forPion: make(chan packet, pionBacklog),
		ended:   make(chan struct{}),
	}
	s.shared.Store(shared)
	// The deadline gets pion out of the read that it is in.
	_ = s.SetReadDeadline(time.Unix(1, 0))
	s.pionReading.Lock()
	defer s.pionReading.Unlock()
	_ = s.SetReadDeadline(time.Time{})
	return shared
}

type packet struct {
	data []byte
	from netip.AddrPort
}

// Shared is quic-go's view of a socket that pion also uses. quic-go needs the real
// socket to send in batches and to find the path's MTU.
type Shared struct {
	*net.UDPConn
	// Remote is the only address whose QUIC packets are read.
	Remote *net.UDPAddr
	// BeforeRead, if set, is told how many packets have been read, and may delay the next.
	BeforeRead func(read uint64)

	batches *batcher
	remote  netip.AddrPort
	read    uint64
	forPion chan packet
	ended   chan struct{}
	endOnce sync.Once
}

func (s *Shared) end() { s.endOnce.Do(func() { close(s.ended) }) }

// next reads one packet. It returns 0 for one that was not for QUIC.
func (s *Shared) next(buf []byte) (int, error) {
	n, from, err := s.batches.read(buf)
	switch {
	case errors.Is(err, net.ErrClosed), errors.Is(err, os.ErrDeadlineExceeded):
		// Both pion and quic-go set a deadline only in order to close.
		s.end()
		return 0, net.ErrClosed
	case err != nil:
		return 0, err
	case !isQUIC(buf[:n]):
		select {
		case s.forPion <- packet{bytes.Clone(buf[:n]), from}:
		default:
		}
		return 0, nil
	case from.Port() != s.remote.Port() || from.Addr().Unmap().WithZone("") != s.remote.Addr().WithZone(""):
		return 0, nil
	}
	s.read++
	return n, nil
}

func (s *Shared) readForPion(buf []byte) (int, netip.AddrPort, error) {
	select {
	case p := <-s.forPion:
		return copy(buf, p.data), p.from, nil
	case <-s.ended:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

// ReadBatch waits for one QUIC packet, and adds those that came in with it.
func (s *Shared) ReadBatch(messages []ipv4.Message, _ int) (count int, err error) {
	if s.BeforeRead != nil {
		s.BeforeRead(s.read)
	}
	for count == 0 || (count < len(messages) && s.batches.buffered()) {
		m := &messages[count]
		if m.N, err = s.next(m.Buffers[0]); err != nil {
			return 0, err
		}
		if m.N > 0 {
			m.Addr, m.NN = s.Remote, 0
			count++
		}
	}
	return count, nil
}

// ReadFrom is what quic-go calls where it has no batches.
func (s *Shared) ReadFrom(buf []byte) (int, net.Addr, error) {
	messages := [1]ipv4.Message{{Buffers: [][]byte{buf}}}
	_, err := s.ReadBatch(messages[:], 0)
	return messages[0].N, s.Remote, err
}

// WriteMsgUDP turns a failure into a lost packet, so that a short outage does not end
// the connection. Only EIO is passed on: it tells quic-go to stop sending in batches.
func (s *Shared) WriteMsgUDP(data, control []byte, _ *net.UDPAddr) (n, controlSize int, err error) {
	if _, _, err := s.WriteMsgUDPAddrPort(data, control, s.remote); errors.Is(err, syscall.EIO) {
		return 0, 0, err
	}
	return len(data), len(control), nil
}

// WriteTo also turns a failure into a lost packet.
func (s *Shared) WriteTo(data []byte, _ net.Addr) (int, error) {
	_, _ = s.WriteToUDPAddrPort(data, s.remote)
	return len(data), nil
}
