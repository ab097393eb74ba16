package peer

import (
	"context"
	"net"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	local  = Network{Interfaces: []string{loopback}}
	secret = secrets.Generate()
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func patient(t *testing.T) context.Context {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	t.Cleanup(cancel)
	return ctx
}

func listenTCP(t *testing.T, address string) net.Listener {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	check(t, err)
	return l
}

func serveRelay(t *testing.T, l net.Listener, cfg relay.Config) (endpoint signaling.Endpoint, stop func()) {
	t.Helper()
	server, err := relay.New(cfg)
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- server.Serve(ctx, l) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return signaling.Endpoint{URL: "ws://" + l.Addr().String()}, stop
}

func startRelay(t *testing.T) signaling.Endpoint {
	t.Helper()
	endpoint, _ := serveRelay(t, listenTCP(t, "127.0.0.1:0"), relay.Config{})
	return endpoint
}

// listen returns once the listener can be found, in the room lab.
func listen(t *testing.T, cfg ListenConfig) *Listener {
	t.Helper()
	cfg.Room, cfg.Name, cfg.Network.Interfaces = "lab", "gpu1", local.Interfaces
	l, err := Listen(t.Context(), cfg)
	check(t, err)
	t.Cleanup(func() { _ = l.Close() })
	select {
	case <-l.Registered():
	case <-patient(t).Done():
		t.Fatal("never registered")
	}
	return l
}

func dial(t *testing.T, cfg DialConfig) (*Conn, error) {
	t.Helper()
	cfg.Room, cfg.Network.Interfaces = "lab", local.Interfaces
	conn, err := Dial(patient(t), cfg)
	if err == nil {
		t.Cleanup(conn.Abort)
	}
	return conn, err
}

func accept(t *testing.T, l *Listener) *Conn {
	t.Helper()
	conn, err := l.Accept(patient(t))
	check(t, err)
	t.Cleanup(conn.Abort)
	return conn
}

// connect returns both ends of a connection that carries messages.
func connect(t *testing.T, l *Listener, cfg DialConfig) (client, worker *Conn) {
	t.Helper()
	client, err := dial(t, cfg)
	check(t, err)
	worker = accept(t, l)
	exchange(t, client, worker)
	return client, worker
}

func exchange(t *testing.T, client, worker *Conn) {
	t.Helper()
	say(t, client.ch, "ping")
	hear(t, worker.ch, "ping")
	say(t, worker.ch, "pong")
	hear(t, client.ch, "pong")
}

func say(t *testing.T, ch *channel, text string) {
	t.Helper()
	check(t, ch.Send(patient(t), []byte(text), true))
}

// hear returns the rest of the next message, which must start with prefix.
func hear(t *testing.T, ch *channel, prefix string) string {
	t.Helper()
	data, _, err := ch.Recv(patient(t))
	if err != nil || len(data) < len(prefix) || string(data[:len(prefix)]) != prefix {
		t.Fatalf("heard %.80q, %v; want %s", data, err, prefix)
	}
	return string(data[len(prefix):])
}

// openChannel goes as far as Dial does before its handshake.
func openChannel(ctx context.Context, endpoint signaling.Endpoint) (*channel, error) {
	signals, err := discover(ctx, endpoint, "lab")
	if err != nil {
		return nil, err
	}
	defer func() { _ = signals.Close() }()
	d := &dialer{route: route{relay: endpoint, signals: signals, network: local, trickle: true}, worker: signals.Peers()[0].ID}
	ch, err := d.open(ctx)
	if err == nil {
		go ch.read()
	}
	return ch, err
}

func stranger(t *testing.T, endpoint signaling.Endpoint) *channel {
	t.Helper()
	ch, err := openChannel(patient(t), endpoint)
	check(t, err)
	t.Cleanup(ch.close)
	return ch
}

// idleLink has no PeerConnection.
func idleLink(t *testing.T, remote string) *link {
	t.Helper()
	l := &link{remote: remote}
	l.life, l.end = context.WithCancelCause(t.Context())
	return l
}
