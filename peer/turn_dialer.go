package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"

	"github.com/pion/stun/v4"
	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// turnDialer makes pion's streams to TURN servers, the relay's through its HTTP port.
type turnDialer struct {
	route
	ctx     context.Context
	servers []webrtc.ICEServer
	// hasTunnel keeps pion from dialling the same tunnel for each address family and local address.
	hasTunnel atomic.Bool
}

func (d *turnDialer) Dial(network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(d.ctx, relayTimeout)
	defer cancel()
	if address == signaling.TunnelAddress {
		return d.dialTunnel(ctx)
	}
	if host, _, _ := net.SplitHostPort(address); d.network.loopbackOnly() && !isLocalHost(host) {
		return nil, net.InvalidAddrError("ICE is limited to loopback")
	}
	// pion leaves the TLS of turns: to whoever dials.
	for _, server := range d.servers {
		uri, err := stun.ParseURI(server.URLs[0])
		if err == nil && uri.Scheme == stun.SchemeTypeTURNS && addressOf(uri) == address {
			secure := tls.Dialer{Config: &tls.Config{RootCAs: d.relay.RootCAs, MinVersion: tls.VersionTLS12}}
			return secure.DialContext(ctx, network, address)
		}
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

func (d *turnDialer) dialTunnel(ctx context.Context) (net.Conn, error) {
	if d.hasTunnel.Swap(true) {
		return nil, errors.New("the link has its tunnel")
	}
	if conn := d.spare.take(); conn != nil {
		return conn, nil
	}
	return d.relay.DialTURN(ctx)
}
