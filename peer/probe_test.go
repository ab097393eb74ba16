package peer

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http/httptest"
	"testing"

	"github.com/pion/webrtc/v4"

	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// silentUDP returns an address that takes packets and never answers.
func silentUDP(t *testing.T) string {
	t.Helper()
	conn, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn.LocalAddr().String()
}

func TestProbe(t *testing.T) {
	t.Parallel()
	if reach, err := Probe(patient(t), startRelay(t), "lab", local); err != nil || reach != (Reach{}) {
		t.Errorf("with all ways open: %+v, %v", reach, err)
	}
	endpoint, _ := serveRelay(t, listenTCP(t, "127.0.0.1:0"), relay.Config{PublicURL: "ws://" + silentUDP(t)})
	reach, err := Probe(patient(t), endpoint, "lab", local)
	if err != nil || reach.STUN == nil || reach.TURN == nil || reach.WebSocket != nil {
		t.Errorf("with no UDP: %+v, %v", reach, err)
	}
}

func TestSilentAndUnusableServersDoNotStopADirectConnection(t *testing.T) {
	endpoint, _ := serveRelay(t, listenTCP(t, "127.0.0.1:0"), relay.Config{
		ICEServers: []signaling.ICEServer{{URLs: []string{"stun:", "turn:127.0.0.1:1"}}},
	})
	network := Network{ICEServers: []string{"stun:" + silentUDP(t)}}
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret, Network: network})
	if client, _ := connect(t, l, DialConfig{Relay: endpoint, Secret: secret, Network: network}); client.Relayed() {
		t.Errorf("connected by %s", client.Path())
	}
}

func TestTURNSIsDialledWithTLS(t *testing.T) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	address, roots := server.Listener.Addr().String(), x509.NewCertPool()
	roots.AddCert(server.Certificate())
	d := turnDialer{
		route:   route{relay: signaling.Endpoint{RootCAs: roots}},
		ctx:     t.Context(),
		servers: []webrtc.ICEServer{{URLs: []string{"turns:" + address}}},
	}
	conn, err := d.Dial("tcp4", address)
	check(t, err)
	defer func() { _ = conn.Close() }()
	if _, ok := conn.(*tls.Conn); !ok {
		t.Errorf("got a %T", conn)
	}
}
