package relay

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"

	"github.com/pion/logging"
	"github.com/pion/turn/v5"
)

const turnRealm = "sleap-rtc"

// startTURN serves STUN and TURN on UDP at the TCP listener's address, and TURN in
// the tunnels.
func (s *Server) startTURN(ctx context.Context, at net.Addr) (stop func(), err error) {
	config := turn.ServerConfig{
		Realm:               turnRealm,
		StrictAddressFamily: true, // The made-up addresses are IPv4, also for a peer that comes by IPv6.
		// pion's log would hold user names, and a line for each stray packet.
		LoggerFactory: &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled},
		AuthHandler:   s.turnUser,
		QuotaHandler:  func(userID, _ string, _ net.Addr) bool { return s.allocations.hasRoomFor(userID) },
		EventHandler:  s.turnEvents(),
		ListenerConfigs: []turn.ListenerConfig{
			{Listener: s.tunnels, RelayAddressGenerator: s.allocations, PermissionHandler: grantsPermission},
		},
	}
	if udp := s.listenUDP(ctx, at); udp != nil {
		config.PacketConnConfigs = []turn.PacketConnConfig{
			{PacketConn: udp, RelayAddressGenerator: s.allocations, PermissionHandler: grantsPermission},
		}
	}
	server, err := turn.NewServer(config)
	if err != nil {
		return nil, fmt.Errorf("starting TURN: %w", err)
	}
	return func() { _ = server.Close() }, nil
}

// listenUDP returns nil if it cannot bind the port. The relay works without it.
func (s *Server) listenUDP(ctx context.Context, at net.Addr) net.PacketConn {
	tcp, ok := at.(*net.TCPAddr)
	if !ok {
		return nil
	}
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", tcp.String())
	if err != nil {
		s.log.Warn("no STUN or TURN over UDP; peers without a direct path will use the WebSocket", "error", err)
		return nil
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		// The kernel may grant less, which costs speed only.
		_ = udp.SetReadBuffer(udpBuffer)
		_ = udp.SetWriteBuffer(udpBuffer)
	}
	s.udpPort = tcp.Port
	return bindNonces(errorHidingConn{conn}, s)
}

// turnUser gives pion a request's key. The user id is all that pion passes on to a new
// allocation, so it holds the source as well as the user name.
func (s *Server) turnUser(r *turn.RequestAttributes) (userID string, key []byte, ok bool) {
	source := s.tunnels.sourceOf(r.SrcAddr)
	if udp, isUDP := r.SrcAddr.(*net.UDPAddr); isUDP {
		source = sourceOf(udp.AddrPort().Addr())
	}
	key, ok = s.credentials.turnKey(r.Username, r.Method)
	return source.String() + " " + r.Username, key, ok
}

func parseUserID(userID string) (grant, claim, bool) {
	sourceText, username, _ := strings.Cut(userID, " ")
	source, _ := netip.ParsePrefix(sourceText) // A listener that is not TCP has no addresses.
	g, ok := parseGrant(username)
	return g, claim{source: source, room: g.room, holder: holder{g.node, g.socket}, worker: g.worker}, ok
}

func (s *Server) turnEvents() turn.EventHandler {
	return turn.EventHandler{
		OnAllocationCreated: func(from, _ net.Addr, _, _, _ string, _ net.Addr, _ int) { s.tunnels.stopIdleTimer(from) },
		OnAllocationDeleted: func(from, _ net.Addr, _, _, _ string) { s.tunnels.restartIdleTimer(from) },
		OnPermissionCreated: func(_, _ net.Addr, _, _, _ string, at net.Addr, _ net.IP) { s.allocations.countDestination(at) },
		OnChannelCreated:    func(_, _ net.Addr, _, _, _ string, at, _ net.Addr, _ uint16) { s.allocations.countDestination(at) },
	}
}

// grantsPermission answers a request for a permission. It is not what confines TURN: an
// allocation has no socket to send from. An ICE agent asks for every candidate of
// its peer, and stalls to ask again at each check if refused, so ordinary addresses
// get a permission that leads nowhere.
func grantsPermission(_ net.Addr, peer net.IP) bool { return peer.IsGlobalUnicast() }
