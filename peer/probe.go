package peer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"

	"github.com/sleap-rtc/sleap-rtc/peer/internal/udp"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Reach says which ways through the relay are open to this machine. Each field
// is nil if that way works.
type Reach struct {
	// STUN says whether UDP gets to the relay and back.
	STUN error
	// TURN is forwarding over UDP, and WebSocket forwarding over the relay's HTTP port.
	TURN, WebSocket error
	// FullSize says whether a packet as large as the data channel's gets to TURN and back over UDP.
	FullSize error
}

var errNotOffered = errors.New("the relay does not offer it")

// Probe tries each way through the relay, with the credentials of a client of
// room. Its error is that of reaching the relay at all.
func Probe(ctx context.Context, relay signaling.Endpoint, room string, network Network) (Reach, error) {
	if err := network.check(); err != nil {
		return Reach{}, err
	}
	signals, err := discover(ctx, relay, room)
	if err != nil {
		return Reach{}, err
	}
	defer func() { _ = signals.Close() }()

	reach := Reach{errNotOffered, errNotOffered, errNotOffered, errNotOffered}
	var probes sync.WaitGroup
	if server, address := firstUDP(signals.ICEServers(), "stun:"); address != "" {
		probes.Go(func() { reach.STUN = probeUDP(ctx, network, server, address, nil) })
	}
	if server, address := firstUDP(signals.ICEServers(), "turn:"); address != "" {
		probes.Go(func() {
			reach.TURN = probeUDP(ctx, network, server, address, func(allocation net.PacketConn) {
				reach.FullSize = probeFullSize(allocation)
			})
			reach.FullSize = cmp.Or(reach.TURN, reach.FullSize)
		})
	}
	if server, ok := signals.Tunnel(); ok {
		reach.WebSocket = probeTunnel(ctx, relay, server)
	}
	probes.Wait()
	return reach, nil
}

func firstUDP(servers []signaling.ICEServer, scheme string) (server signaling.ICEServer, address string) {
	for _, server := range servers {
		for _, u := range server.URLs {
			if uri, err := stun.ParseURI(u); err == nil && strings.HasPrefix(u, scheme) && uri.Proto == stun.ProtoTypeUDP {
				return server, addressOf(uri)
			}
		}
	}
	return server, ""
}

func probeUDP(ctx context.Context, network Network, server signaling.ICEServer, address string, use func(net.PacketConn)) error {
	// As in ICE, the socket is of the server's family, and the allocation is asked for in that.
	far, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return err
	}
	family := "udp6"
	if far.IP.To4() != nil {
		family = "udp4"
	}
	conn, err := network.listenInRange(family)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, probeTimeout, fmt.Errorf("no answer from UDP %s in %v", address, probeTimeout))
	defer cancel()
	return askServer(ctx, conn, server, far.String(), use)
}

// probeFullSize sends a packet to the allocation's own address, so that it crosses the path both ways.
func probeFullSize(allocation net.PacketConn) error {
	for _, size := range []int{1, fullDatagram} {
		if !comesBack(allocation, size) {
			return fmt.Errorf("a packet of size %d did not come back in %v", size, probeTimeout)
		}
	}
	return nil
}

func comesBack(allocation net.PacketConn, size int) bool {
	const tries = 12
	buf := make([]byte, 2*fullDatagram)
	for range tries {
		_, _ = allocation.WriteTo(buf[:size], allocation.LocalAddr()) // A failure is one more lost packet.
		_ = allocation.SetReadDeadline(time.Now().Add(probeTimeout / tries))
		if n, _, err := allocation.ReadFrom(buf); err == nil && n == size {
			return true
		}
	}
	return false
}

// listenInRange takes a port as ICE would, so that a firewall treats it alike.
func (n Network) listenInRange(family string) (conn net.PacketConn, err error) {
	for port := int(n.PortMin); port <= int(max(n.PortMin, n.PortMax)); port++ {
		if conn, err = (udp.Net{LoopbackOnly: n.loopbackOnly()}).ListenUDP(family, &net.UDPAddr{Port: port}); err == nil {
			break
		}
	}
	return conn, err
}

func probeTunnel(ctx context.Context, relay signaling.Endpoint, server signaling.ICEServer) error {
	ctx, cancel := context.WithTimeout(ctx, relayTimeout)
	defer cancel()
	stream, err := relay.DialTURN(ctx)
	if err != nil {
		return err
	}
	// A stream has one far end, so the address is only a label.
	return askServer(ctx, turn.NewSTUNConn(stream), server, "127.0.0.1:3478", nil)
}

// askServer makes an allocation, or with no credentials a binding request. It closes conn.
// use, if set, gets the allocation.
func askServer(
	ctx context.Context, conn net.PacketConn, server signaling.ICEServer, address string, use func(net.PacketConn),
) error {
	defer func() { _ = conn.Close() }()
	client, err := turn.NewClient(&turn.ClientConfig{
		STUNServerAddr: address, TURNServerAddr: address, Username: server.Username, Password: server.Credential,
		Conn: conn, LoggerFactory: noLogs,
	})
	if err != nil {
		return err
	}
	defer client.Close()
	if err := client.Listen(); err != nil {
		return err
	}
	if server.Username == "" {
		request := stun.MustBuild(stun.TransactionID, stun.BindingRequest)
		_, err = client.PerformTransactionWithContext(request, client.STUNServerAddr(), false, ctx)
	} else if allocation, failure := client.AllocateWithContext(ctx); failure == nil {
		if use != nil {
			use(allocation)
		}
		_ = allocation.Close()
	} else {
		err = failure
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
