package relay

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestOversizedPartsAreRefused(t *testing.T) {
	t.Parallel()
	w := start(t, Config{}).dial(t).register("lab", "client", "laptop")
	long := strings.Repeat("x", maxName+1)
	for _, message := range []string{
		`{"type":"register","room_id":"` + long + `"}`,
		`{"type":"register","room_id":"lab","peer_id":"` + long + `"}`,
		`{"type":"register","room_id":"lab","peer_id":"\u001b[2J"}`,
		`{"type":"offer","target":"` + long + `"}`,
		`{"type":"update_metadata","metadata":{"tags":["` + strings.Repeat("x", maxMetadata) + `"]}}`,
		`{"type":"discover_peers","filters":{"tags":[` + strings.Repeat(`"x",`, maxFilters) + `"x"]}}`,
		`{"type":"ping","a":` + strings.Repeat("[", maxDepth) + strings.Repeat("]", maxDepth) + `}`,
	} {
		w.sendf("%s", message)
		w.expect(`{"code":"INVALID_MESSAGE"}`)
	}

	// Metadata cannot grow past its limit in small steps either.
	half := strings.Repeat("x", maxMetadata/2)
	w.sendf(`{"type":"update_metadata","metadata":{"properties":{"a":%q}}}`, half)
	w.expect(`{"type":"metadata_updated"}`)
	w.sendf(`{"type":"update_metadata","metadata":{"properties":{"b":%q}}}`, half)
	w.expect(`{"code":"INVALID_MESSAGE"}`)

	const ping = `{"type":"ping"}`
	w.sendf("%s", ping+strings.Repeat(" ", maxMessage-len(ping)))
	w.expect(`{"type":"pong"}`)
	w.sendf("%s", ping+strings.Repeat(" ", maxMessage))
	w.expectClose(websocket.StatusMessageTooBig)
}

func TestAFloodIsRefusedAndHurtsNobodyElse(t *testing.T) {
	t.Parallel()
	n := start(t, Config{}, func(l *limits) { l.rate, l.burst = 0.001, 10 })
	flooder, other := n.dial(t), n.dial(t)
	for range 10 {
		flooder.expectNothing()
	}
	flooder.sendf(`{"type":"ping"}`)
	flooder.expect(`{"code":"RATE_LIMITED"}`)
	other.expectNothing()
	contains(t, n.scrape(t), `sleap_rtc_relay_refusals_total{code="RATE_LIMITED"} 1`)
}

func TestASlowPeerHoldsUpNobody(t *testing.T) {
	t.Parallel()
	n := start(t, Config{}, func(l *limits) { l.burst, l.write, l.silence = 1<<30, time.Hour, time.Hour })
	n.dial(t).register("lab", "worker", "stuck")
	quick := n.dial(t).register("lab", "worker", "quick")
	sender := n.dial(t).register("lab", "client", "laptop")

	// Fill the kernel's buffers, and then the relay's.
	sdp := strings.Repeat("x", 100<<10)
	for sent := 0; ; sent++ {
		sender.sendf(`{"type":"offer","target":"stuck","sdp":"%s"}`, sdp)
		sender.sendf(`{"type":"ping"}`)
		if sender.next()["code"] == "DELIVERY_FAILED" {
			break
		}
		if sent > 1000 {
			t.Fatal("the relay has taken 100 MB for a peer that does not read")
		}
	}
	sender.sendf(`{"type":"offer","target":"quick","sdp":"x"}`)
	quick.expect(`{"type":"offer","sender":"laptop"}`)
}

func TestSocketsAreCapped(t *testing.T) {
	t.Parallel()
	proxy := []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	n := start(t, Config{TrustedProxies: proxy}, func(l *limits) {
		l.sockets, l.socketsPerAddress, l.tunnels, l.greeting = 5, 1, 1, time.Hour
	})
	from := func(address string) int { return n.upgradeStatus(t, "/", http.Header{"X-Forwarded-For": {address}}) }
	equal(t, "first of an address", from("192.0.2.1"), 101)
	equal(t, "second of an address", from("192.0.2.1"), 429)
	equal(t, "first of a network", from("2001:db8::1"), 101)
	equal(t, "second of a network", from("2001:db8::2"), 429)
	equal(t, "first tunnel", n.upgradeStatus(t, "/turn", nil), 101)
	equal(t, "second tunnel", n.upgradeStatus(t, "/turn", nil), 503)
	last := n.dial(t)
	n.dial(t)
	equal(t, "past the total", from("192.0.2.2"), 503)
	must(t, last.ws.CloseNow())
	testenv.Eventually(t, "a free place", func() bool { return from("192.0.2.2") == 101 })
}

// pipes is a listener in memory, so that synctest can run the real time-outs.
type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

type pingHandler = func(context.Context, []byte) bool

func startInBubble(t *testing.T, config Config) (n *node, dial func(path string, onPing pingHandler) *wire) {
	t.Helper()
	l := &pipes{conns: make(chan net.Conn), closed: make(chan struct{})}
	client := &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		l.conns <- far
		return near, nil
	}}}
	return startOn(t, l, config), func(path string, onPing pingHandler) *wire {
		return dialWire(t, "ws://relay.invalid"+path, &websocket.DialOptions{HTTPClient: client, OnPingReceived: onPing})
	}
}

func (l *pipes) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipes) Close() error   { l.once.Do(func() { close(l.closed) }); return nil }
func (l *pipes) Addr() net.Addr { return &net.UnixAddr{Name: "pipes"} }

func TestASocketMustSoonSayWhatItIsFor(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		began, w := time.Now(), dial("/", nil)
		w.expect(`{"code":"NOT_IN_ROOM"}`)
		w.expectClose(websocket.StatusPolicyViolation)
		equal(t, "time to register", time.Since(began), 30*time.Second)

		began = time.Now()
		_, err := dial("/turn", nil).read()
		equal(t, "the tunnel has ended", err != nil, true)
		equal(t, "time to allocate", time.Since(began), 30*time.Second)
	})
}

func TestHeartbeats(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		for _, register := range []string{
			`{"type":"register","room_id":"lab","peer_id":"dead"}`,
			`{"type":"register","room_id":"lab","peer_id":"prompting","jwt":"j"}`,
		} {
			w := dial("/", func(context.Context, []byte) bool { return false }) // answers no ping
			w.sendf("%s", register)
			w.expect(`{"type":"registered_auth"}`)
			w.ws.CloseRead(t.Context())
		}
		worker := dial("/", nil).register("lab", "worker", "gpu1")
		began := time.Now()
		for beat := 1; beat <= 4; beat++ {
			m, err := worker.read()
			must(t, err)
			equal[any](t, "message", m["type"], "ping")
			equal(t, "time", time.Since(began), time.Duration(beat)*15*time.Second)
		}
		equal(t, "peers after a minute", worker.discover(`{}`), "prompting")

		// Fresh TURN credentials come long before the old ones expire.
		renewal := worker.expect(`{"type":"ice_servers"}`)
		equal(t, "has credentials", renewal["turn_websocket"] != nil, true)
		equal(t, "time of the renewal", time.Since(began).Truncate(time.Minute), 20*time.Minute)
		worker.expect(`{"type":"ice_servers"}`)
		equal(t, "peers after 40 minutes", worker.discover(`{}`), "")
	})
}
