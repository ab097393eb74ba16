package peer

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// countingListener counts the connections that it has accepted, and those of them that are open.
type countingListener struct {
	net.Listener
	accepted, open atomic.Int32
}

type countedConn struct {
	net.Conn
	onClose func()
}

func (c *countedConn) Close() error {
	c.onClose()
	return c.Conn.Close()
}

func (l *countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.accepted.Add(1)
	l.open.Add(1)
	return &countedConn{conn, sync.OnceFunc(func() { l.open.Add(-1) })}, nil
}

func TestTheSpareTunnelIsUsedOrClosed(t *testing.T) {
	sockets := &countingListener{Listener: listenTCP(t, "127.0.0.1:0")}
	endpoint, _ := serveRelay(t, sockets, relay.Config{})
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})

	connect(t, l, DialConfig{Relay: endpoint, Secret: secret, Network: Network{TCPOnly: true}})
	if got := sockets.accepted.Load(); got != 4 {
		t.Errorf("%d connections to the relay, want one for signals and one tunnel from each side", got)
	}
	connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	testenv.Eventually(t, "only the worker's signals and two tunnels stay", func() bool { return sockets.open.Load() == 3 })
}

func advertisesNoUDP(t *testing.T, endpoint signaling.Endpoint) bool {
	t.Helper()
	workers, err := Workers(patient(t), endpoint, "lab")
	check(t, err)
	return workers[0].Metadata.Properties["no_udp"] == true
}

func TestAWorkerSaysThatItHasNoUDP(t *testing.T) {
	t.Parallel()
	open := startRelay(t)
	listen(t, ListenConfig{Relay: open, Secret: secret})
	blocked, _ := serveRelay(t, listenTCP(t, "127.0.0.1:0"), relay.Config{PublicURL: "ws://" + silentUDP(t)})
	l := listen(t, ListenConfig{Relay: blocked, Secret: secret})

	testenv.Eventually(t, "the worker that STUN does not answer says so", func() bool { return advertisesNoUDP(t, blocked) })
	if advertisesNoUDP(t, open) {
		t.Error("a worker that STUN answers says that it has no UDP")
	}
	connect(t, l, DialConfig{Relay: blocked, Secret: secret})
}
