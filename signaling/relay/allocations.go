package relay

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"

	"github.com/pion/turn/v5"
)

var (
	errQuota   = errors.New("allocation quota reached")
	errOnlyUDP = errors.New("only IPv4 UDP allocations are offered")
)

// allocations is the network that TURN allocations live on. It exists only in
// memory: an address is a node's id and a port, and a packet is delivered only to
// an allocation of the sender's room. No socket is involved, so no request can
// make the relay send anywhere else.
type allocations struct {
	server *Server
	// ctx ends the watchers. It is cancelled under mu.
	ctx      context.Context
	cancel   context.CancelFunc
	watchers sync.WaitGroup

	mu     sync.RWMutex
	byPort map[uint16]*allocation
}

func newAllocations(s *Server) *allocations {
	n := &allocations{server: s, byPort: map[uint16]*allocation{}}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n
}

func (n *allocations) stopWatching() {
	n.mu.Lock()
	n.cancel()
	n.mu.Unlock()
	n.watchers.Wait()
}

func (n *allocations) Validate() error { return nil }

func (n *allocations) AllocateListener(turn.AllocateListenerConfig) (net.Listener, net.Addr, error) {
	return nil, nil, errOnlyUDP
}

func (n *allocations) AllocateConn(turn.AllocateConnConfig) (net.Conn, error) { return nil, errOnlyUDP }

func (n *allocations) AllocatePacketConn(config turn.AllocateListenerConfig) (net.PacketConn, net.Addr, error) {
	g, place, ok := parseUserID(config.UserID)
	if !ok || config.Network != "udp4" || config.RequestedPort != 0 {
		return nil, nil, errOnlyUDP
	}
	if !n.server.quotas.take(place) {
		return nil, nil, errQuota
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	a := newAllocation(n, g, place, netip.AddrPortFrom(n.server.nodes.self.addr(), n.freePort()))
	n.byPort[a.addr.Port()] = a
	if n.server.config.Accounts != nil && n.ctx.Err() == nil {
		n.watchers.Go(func() { n.server.watchAllocation(n.ctx, a) })
	}
	return a, a.LocalAddr(), nil
}

// freePort finds an unused port in a few tries, because the node's quota is a fraction of all ports.
func (n *allocations) freePort() uint16 {
	for {
		var random [2]byte
		_, _ = rand.Read(random[:])
		// Some ICE agents ignore candidates with a privileged port.
		if port := binary.BigEndian.Uint16(random[:]); port >= 1024 && n.byPort[port] == nil {
			return port
		}
	}
}

func (n *allocations) hasRoomFor(userID string) bool {
	_, place, _ := parseUserID(userID)
	if n.server.quotas.hasRoomFor(place) {
		return true
	}
	n.server.metrics.refusals.WithLabelValues("TURN_QUOTA").Inc()
	return false
}

func (n *allocations) remove(a *allocation) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.byPort, a.addr.Port())
	n.server.quotas.release(a.claim)
}

func (n *allocations) at(port uint16) *allocation {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.byPort[port]
}

func (n *allocations) count() int {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return len(n.byPort)
}

// countDestination closes an allocation that collects permissions or channels
// without end, as pion keeps each in memory.
func (n *allocations) countDestination(at net.Addr) {
	udp, ok := at.(*net.UDPAddr)
	if !ok {
		return
	}
	a := n.at(udp.AddrPort().Port())
	if a == nil {
		return
	}
	count := int(a.destinations.Add(1))
	if count > n.server.limits.destinations {
		_ = a.Close()
	}
}

func (n *allocations) closeTagged(tag string) {
	var tagged []*allocation
	n.mu.RLock()
	for _, a := range n.byPort {
		if a.grant.tagged(tag) {
			tagged = append(tagged, a)
		}
	}
	n.mu.RUnlock()
	for _, a := range tagged {
		_ = a.Close()
	}
}

// A packet between nodes starts with the room's digest, the sender's node and port,
// and the receiver's port.
const packetHeader = digestLength + 4 + 2 + 2

func (n *allocations) route(from *allocation, to netip.AddrPort, payload []byte) {
	s := n.server
	node, virtual := nodeAt(to.Addr())
	switch {
	case virtual && node == s.nodes.self:
		n.deliver(from.grant.room, from.addr, to.Port(), payload)
	case virtual && s.nodes.keyOf(node) != nil:
		packet := append(make([]byte, 0, packetHeader+len(payload)), from.grant.room...)
		packet = binary.BigEndian.AppendUint32(packet, uint32(s.nodes.self))
		packet = binary.BigEndian.AppendUint16(packet, from.addr.Port())
		packet = binary.BigEndian.AppendUint16(packet, to.Port())
		s.bus.Load().sendPacket(node, append(packet, payload...))
	default:
		s.metrics.turnDropped.Inc()
	}
}

// receive takes a packet from another node.
func (n *allocations) receive(packet []byte) {
	if len(packet) < packetHeader {
		return
	}
	ends := packet[digestLength:packetHeader]
	from := netip.AddrPortFrom(netip.AddrFrom4([4]byte(ends)), binary.BigEndian.Uint16(ends[4:]))
	n.deliver(string(packet[:digestLength]), from, binary.BigEndian.Uint16(ends[6:]), packet[packetHeader:])
}

func (n *allocations) deliver(room string, from netip.AddrPort, port uint16, payload []byte) {
	to := n.at(port)
	delivered := to != nil && to.grant.room == room && to.enqueue(from, payload)
	if delivered {
		n.server.metrics.turnBytes.Add(float64(len(payload)))
	} else {
		n.server.metrics.turnDropped.Inc()
	}
}
