package relay

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// node is a running relay.
type node struct {
	*Server
	address string
	logged  *testenv.Buffer
	stop    func()
}

func start(t testing.TB, config Config, shrink ...func(*limits)) *node {
	t.Helper()
	return startOn(t, listenWithFreeUDP(t), config, shrink...)
}

// listenWithFreeUDP avoids a port whose number another test is using for UDP.
func listenWithFreeUDP(t testing.TB) net.Listener {
	t.Helper()
	for {
		l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		must(t, err)
		if udp, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", l.Addr().String()); err == nil {
			must(t, udp.Close())
			return l
		}
		must(t, l.Close())
	}
}

func startOn(t testing.TB, l net.Listener, config Config, shrink ...func(*limits)) *node {
	t.Helper()
	n := &node{address: l.Addr().String(), logged: new(testenv.Buffer)}
	config.Logger = slog.New(slog.NewTextHandler(n.logged, &slog.HandlerOptions{Level: slog.LevelDebug}))
	var err error
	n.Server, err = New(config)
	must(t, err)
	for _, f := range shrink {
		f(&n.limits)
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- n.Serve(ctx, l) }()
	select {
	case <-n.Ready():
	case err := <-served:
		t.Fatal(err)
	}
	n.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-served; err != nil {
			t.Errorf("Serve: %v", err)
		}
	})
	t.Cleanup(n.stop)
	return n
}

func (n *node) endpoint() signaling.Endpoint { return signaling.Endpoint{URL: "ws://" + n.address} }

// join registers with the real client.
func (n *node) join(t *testing.T, reg signaling.Registration) *signaling.Client {
	t.Helper()
	c, err := signaling.Dial(t.Context(), n.endpoint(), reg)
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func (n *node) request(t testing.TB, method, path string, header http.Header) (status int, replyHeader http.Header, body string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, "http://"+n.address+path, nil)
	must(t, err)
	if header != nil {
		req.Header = header
	}
	resp, err := n.endpoint().HTTPClient().Do(req)
	must(t, err)
	defer func() { _ = resp.Body.Close() }()
	data, err := io.ReadAll(resp.Body)
	must(t, err)
	return resp.StatusCode, resp.Header, string(data)
}

// upgradeStatus returns the status of a WebSocket request, and keeps the socket open.
func (n *node) upgradeStatus(t *testing.T, path string, header http.Header) int {
	t.Helper()
	ws, resp, err := websocket.Dial(t.Context(), "ws://"+n.address+path, //nolint:bodyclose // Dial owns the body.
		&websocket.DialOptions{HTTPHeader: header, HTTPClient: n.endpoint().HTTPClient()})
	if resp == nil {
		t.Fatal(err)
	}
	if ws != nil {
		t.Cleanup(func() { _ = ws.CloseNow() })
	}
	return resp.StatusCode
}

func (n *node) scrape(t *testing.T) string {
	t.Helper()
	w := httptest.NewRecorder()
	n.Metrics().ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	return w.Body.String()
}

// wire is a bare WebSocket, which sends and sees exactly the JSON of the test.
type wire struct {
	t  *testing.T
	ws *websocket.Conn
}

type object = map[string]any

func (n *node) dial(t *testing.T) *wire {
	t.Helper()
	return dialWire(t, "ws://"+n.address, &websocket.DialOptions{HTTPClient: n.endpoint().HTTPClient()})
}

func dialWire(t *testing.T, url string, options *websocket.DialOptions) *wire {
	t.Helper()
	ws, _, err := websocket.Dial(t.Context(), url, options) //nolint:bodyclose // Dial owns the body.
	must(t, err)
	ws.SetReadLimit(1 << 20)
	t.Cleanup(func() { _ = ws.CloseNow() })
	return &wire{t, ws}
}

func (w *wire) register(room, role, id string) *wire {
	w.t.Helper()
	w.sendf(`{"type":"register","room_id":%q,"role":%q,"peer_id":%q}`, room, role, id)
	w.expect(`{"type":"registered_auth","peer_id":%q}`, id)
	return w
}

func (w *wire) sendf(format string, args ...any) {
	w.t.Helper()
	must(w.t, w.ws.Write(w.t.Context(), websocket.MessageText, fmt.Appendf(nil, format, args...)))
}

func (w *wire) read() (object, error) {
	ctx, cancel := context.WithTimeout(w.t.Context(), testenv.Patience)
	defer cancel()
	_, data, err := w.ws.Read(ctx)
	if err != nil {
		return nil, err
	}
	var m object
	return m, json.Unmarshal(data, &m)
}

// next skips the pings that a worker gets whenever a test runs slowly.
func (w *wire) next() object {
	w.t.Helper()
	for {
		m, err := w.read()
		must(w.t, err)
		if m["type"] != "ping" {
			return m
		}
	}
}

// expect reads a message, which must have at least the given fields.
func (w *wire) expect(format string, args ...any) object {
	w.t.Helper()
	var want object
	must(w.t, json.Unmarshal(fmt.Appendf(nil, format, args...), &want))
	got := w.next()
	for key, value := range want {
		if string(encode(got[key])) != string(encode(value)) {
			w.t.Fatalf("got %.600s, want %s", encode(got), encode(want))
		}
	}
	return got
}

// expectNothing shows that no message is waiting: it would come before the pong.
func (w *wire) expectNothing() {
	w.t.Helper()
	w.sendf(`{"type":"ping"}`)
	w.expect(`{"type":"pong"}`)
}

func (w *wire) expectClose(want websocket.StatusCode) {
	w.t.Helper()
	m, err := w.read()
	for m["type"] == "ping" {
		m, err = w.read()
	}
	if websocket.CloseStatus(err) != want {
		w.t.Fatalf("got %v, %v; want the close code %v", m, err, want)
	}
}

// discover returns the ids in the peer list, joined by spaces.
func (w *wire) discover(filters string) string {
	w.t.Helper()
	w.sendf(`{"type":"discover_peers","filters":%s}`, filters)
	var list signaling.Message
	must(w.t, json.Unmarshal(encode(w.expect(`{"type":"peer_list"}`)), &list))
	var ids []string
	for _, p := range list.Peers {
		ids = append(ids, p.ID)
	}
	return strings.Join(ids, " ")
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Fatalf("no %q in:\n%s", want, text)
	}
}
