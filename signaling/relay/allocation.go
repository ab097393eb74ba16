package relay

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// allocation is what pion takes for the UDP socket of one TURN allocation.
type allocation struct {
	network      *allocations
	grant        grant
	claim        claim
	addr         netip.AddrPort
	destinations atomic.Int32

	inbox  chan *packet
	closed chan struct{}
	once   sync.Once
}

type packet struct {
	from netip.AddrPort
	size int
	data [maxPacket]byte
}

var packets = sync.Pool{New: func() any { return new(packet) }}

func newAllocation(network *allocations, g grant, c claim, addr netip.AddrPort) *allocation {
	return &allocation{
		network: network,
		grant:   g,
		claim:   c,
		addr:    addr,
		inbox:   make(chan *packet, packetBacklog),
		closed:  make(chan struct{}),
	}
}

// enqueue never blocks, so a slow receiver holds up no sender.
func (a *allocation) enqueue(from netip.AddrPort, payload []byte) bool {
	p, _ := packets.Get().(*packet)
	p.from = from
	p.size = copy(p.data[:], payload)
	select {
	case a.inbox <- p:
		return true
	default:
		packets.Put(p)
		return false
	}
}

func (a *allocation) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case p := <-a.inbox:
		defer packets.Put(p)
		return copy(buffer, p.data[:p.size]), net.UDPAddrFromAddrPort(p.from), nil
	case <-a.closed:
		return 0, nil, net.ErrClosed
	}
}

func (a *allocation) WriteTo(payload []byte, to net.Addr) (int, error) {
	select {
	case <-a.closed:
		return 0, net.ErrClosed
	default:
	}
	if udp, ok := to.(*net.UDPAddr); ok {
		a.network.route(a, udp.AddrPort(), payload)
	}
	return len(payload), nil
}

func (a *allocation) Close() error {
	a.once.Do(func() {
		close(a.closed)
		a.network.remove(a)
	})
	return nil
}

func (a *allocation) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(a.addr) }

func (a *allocation) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (a *allocation) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (a *allocation) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }
