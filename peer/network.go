package peer

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/pion/transport/v5"
	"github.com/pion/transport/v5/stdnet"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const loopback = "loopback"

// Network narrows or adds to what ICE uses. The zero value is every interface,
// any port, and the relay's own STUN and TURN.
type Network struct {
	// Interfaces has names of interfaces, or "loopback".
	Interfaces []string
	// PortMin and PortMax bound the local UDP ports. Each connection takes one
	// or two for each local address.
	PortMin, PortMax uint16
	// ICEServers are further servers, as [signaling.ParseICEServer] reads them.
	ICEServers []string
}

func (n Network) check() error {
	for _, text := range n.ICEServers {
		if _, err := signaling.ParseICEServer(text); err != nil {
			return err
		}
	}
	all, err := net.Interfaces()
	if err != nil || len(n.Interfaces) == 0 {
		return err
	}
	var names []string
	for _, i := range all {
		if n.uses(i.Name) {
			return nil
		}
		names = append(names, i.Name)
	}
	return fmt.Errorf("no network interface is named %s; this machine has %s", strings.Join(n.Interfaces, " or "), strings.Join(names, ", "))
}

func (n Network) uses(name string) bool {
	return len(n.Interfaces) == 0 || slices.Contains(n.Interfaces, name) || (slices.Contains(n.Interfaces, loopback) && isLoopback(name))
}

func (n Network) loopbackOnly() bool {
	return len(n.Interfaces) > 0 && !slices.ContainsFunc(n.Interfaces, func(name string) bool { return name != loopback && !isLoopback(name) })
}

func isLoopback(name string) bool {
	i, err := net.InterfaceByName(name)
	return err == nil && i.Flags&net.FlagLoopback != 0
}

// virtualRange holds the addresses of the relay's TURN allocations, which exist
// only inside the relay.
var virtualRange = netip.MustParsePrefix("240.0.0.0/4")

// sockets is pion's view of the machine, with large buffers and with no packets
// sent where they cannot or must not go.
type sockets struct {
	*stdnet.Net
	loopbackOnly bool
}

func (s sockets) ListenUDP(network string, addr *net.UDPAddr) (transport.UDPConn, error) {
	conn, err := net.ListenUDP(network, addr)
	if err != nil {
		return nil, err
	}
	// The system may grant less, which only costs speed.
	_ = conn.SetReadBuffer(socketBuffer)
	_ = conn.SetWriteBuffer(socketBuffer)
	return &socket{conn, newBatcher(conn), s.loopbackOnly}, nil
}

func (s sockets) ListenPacket(network, address string) (net.PacketConn, error) {
	addr, err := net.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	return s.ListenUDP(network, addr)
}

type socket struct {
	*net.UDPConn
	batches      *batcher
	loopbackOnly bool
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
	return s.batches.write(packet, netip.AddrPortFrom(ip, to.Port()))
}

func (s *socket) ReadFromAddrPort(packet []byte) (int, netip.AddrPort, error) {
	return s.batches.read(packet)
}

func (s *socket) ReadFrom(packet []byte) (int, net.Addr, error) {
	n, from, err := s.batches.read(packet)
	return n, net.UDPAddrFromAddrPort(from), err
}
