package relay

import (
	"bytes"
	"net"
	"testing"
	"time"

	"github.com/pion/logging"
	"github.com/pion/turn/v5"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// transport opens a way to a TURN server.
type transport func(t *testing.T) (conn net.PacketConn, server string)

func viaUDP(n *node) transport {
	return func(t *testing.T) (net.PacketConn, string) {
		t.Helper()
		return loopbackUDP(t), n.address
	}
}

func viaWebSocket(relay signaling.Endpoint) transport {
	return func(t *testing.T) (net.PacketConn, string) {
		t.Helper()
		conn, err := relay.DialTURN(t.Context())
		must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return turn.NewSTUNConn(conn), ""
	}
}

func loopbackUDP(t *testing.T) net.PacketConn {
	t.Helper()
	conn, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp4", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func joinAt(t *testing.T, relay signaling.Endpoint, room string) *signaling.Client {
	t.Helper()
	c, err := signaling.Dial(t.Context(), relay, signaling.Registration{Room: room})
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func credentialsOf(c *signaling.Client) signaling.ICEServer {
	server, _ := c.Tunnel()
	return server
}

func turnClient(t *testing.T, via transport, login signaling.ICEServer) *turn.Client {
	t.Helper()
	conn, server := via(t)
	client, err := turn.NewClient(&turn.ClientConfig{
		Conn: conn, STUNServerAddr: server, TURNServerAddr: server, Username: login.Username, Password: login.Credential,
		RTO:           time.Second,
		LoggerFactory: &logging.DefaultLoggerFactory{Writer: new(testenv.Buffer), DefaultLogLevel: logging.LogLevelDisabled},
	})
	must(t, err)
	must(t, client.Listen())
	t.Cleanup(client.Close)
	return client
}

// relayed is an allocation, seen from its client.
type relayed struct {
	net.PacketConn
	client *turn.Client
}

func allocate(t *testing.T, via transport, login signaling.ICEServer) (*relayed, error) {
	t.Helper()
	client := turnClient(t, via, login)
	conn, err := client.Allocate()
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = conn.Close() })
	return &relayed{conn, client}, nil
}

func mustAllocate(t *testing.T, via transport, c *signaling.Client) *relayed {
	t.Helper()
	r, err := allocate(t, via, credentialsOf(c))
	must(t, err)
	return r
}

func (r *relayed) send(t *testing.T, to net.Addr, payload []byte) {
	t.Helper()
	_, err := r.WriteTo(payload, to)
	must(t, err)
}

func (r *relayed) expect(t *testing.T, from net.Addr, want []byte) {
	t.Helper()
	must(t, r.SetReadDeadline(time.Now().Add(testenv.Patience)))
	got := make([]byte, maxPacket)
	n, sender, err := r.ReadFrom(got)
	must(t, err)
	if !bytes.Equal(got[:n], want) || sender.String() != from.String() {
		t.Fatalf("got %.40q from %v, want %.40q from %v", got[:n], sender, want, from)
	}
}

// exchangePackets sends enough, of all paddings, for channels to replace indications.
func exchangePackets(t *testing.T, a, b *relayed) {
	t.Helper()
	must(t, b.client.CreatePermission(a.LocalAddr()))
	for i := range 30 {
		payload := bytes.Repeat([]byte{byte(i)}, 1200+i)
		a.send(t, b.LocalAddr(), payload)
		b.expect(t, a.LocalAddr(), payload)
		a, b = b, a
	}
}
