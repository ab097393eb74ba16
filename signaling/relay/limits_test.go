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
	padding := func(size int) string { return strings.Repeat("x", size) }
	tag := func(metadataSize int) string { return padding(metadataSize - len(`{"tags":[""],"properties":{}}`)) }
	moreTags := func(count int) string { return strings.Repeat(`,"x"`, count-1) }
	nested := func(levels int) string { return strings.Repeat("[", levels-1) + strings.Repeat("]", levels-1) }
	for _, c := range []struct {
		message string
		part    func(size int) string
		limit   int
		answer  string
	}{
		{`{"type":"register","room_id":"%s"}`, padding, 256, `{"type":"registered_auth"}`},
		{`{"type":"register","room_id":"lab","peer_id":"%s"}`, padding, 256, `{"type":"registered_auth"}`},
		{`{"type":"register","room_id":"lab","role":"%s"}`, padding, 256, `{"type":"registered_auth"}`},
		{`{"type":"offer","target":"y%s"}`, padding, 256 - 1, `{"code":"PEER_NOT_FOUND"}`},
		{`{"type":"register","room_id":"lab","metadata":{"tags":["%s"]}}`, tag, 16 << 10, `{"type":"registered_auth"}`},
		{`{"type":"discover_peers","filters":{"tags":["x"%s]}}`, moreTags, 32, `{"type":"peer_list"}`},
		{`{"type":"ping","a":%s}`, nested, 32, `{"type":"pong"}`},
	} {
		w.sendf(c.message, c.part(c.limit))
		w.expect("%s", c.answer)
		w.sendf(c.message, c.part(c.limit+1))
		w.expect(`{"code":"INVALID_MESSAGE"}`)
	}
	w.sendf(`{"type":"register","room_id":"lab","peer_id":"\u001b[2J"}`)
	w.expect(`{"code":"INVALID_MESSAGE"}`)

	// Metadata cannot grow past its limit in small steps either.
	w.register("lab", "client", "laptop")
	half := padding(8 << 10)
	w.sendf(`{"type":"update_metadata","metadata":{"properties":{"a":%q}}}`, half)
	w.expect(`{"type":"metadata_updated"}`)
	w.sendf(`{"type":"update_metadata","metadata":{"properties":{"b":%q}}}`, half)
	w.expect(`{"code":"INVALID_MESSAGE"}`)

	w.sendf("%s", pingOfSize(128<<10))
	w.expect(`{"type":"pong"}`)
	w.sendf("%s", pingOfSize(128<<10+1))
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
	// A pipe has no buffer, so all that a peer does not read waits in the relay.
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		dial("/", nil).register("lab", "worker", "stuck")
		quick := dial("/", nil).register("lab", "worker", "quick")
		sender := dial("/", nil).register("lab", "client", "laptop")
		synctest.Wait()
		offer := func(size int) {
			const envelope = `{"sdp":"","sender":"laptop","target":"stuck","type":"offer"}`
			sender.sendf(`{"type":"offer","target":"stuck","sdp":"%s"}`, strings.Repeat("x", size-len(envelope)))
		}
		for range 31 {
			offer(64 << 10)
		}
		offer(64<<10 + 1)
		sender.expect(`{"code":"DELIVERY_FAILED"}`)
		offer(64 << 10) // This makes 2 MiB.
		sender.expectNothing()

		sender.sendf(`{"type":"offer","target":"quick","sdp":"x"}`)
		quick.expect(`{"type":"offer","sender":"laptop"}`)
	})
}

func TestSocketsAreCapped(t *testing.T) {
	t.Parallel()
	t.Run("numbers", checkNumbersOfSockets)
	n := start(t, behindAProxy(), func(l *limits) {
		l.sockets = 5
		l.socketsPerAddress = 1
		l.tunnels = 1
		l.introduction = time.Hour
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
	_, header, _ := n.request(t, "GET", "/", nil)
	equal(t, "Retry-After", header.Get("Retry-After"), "5")
	must(t, last.ws.CloseNow())
	testenv.Eventually(t, "a free place", func() bool { return from("192.0.2.2") == 101 })
}

// checkNumbersOfSockets counts places without opening sockets, as a test cannot have that many.
func checkNumbersOfSockets(t *testing.T) {
	l := defaultLimits()
	admitted := func(address string) int {
		var g gate
		from := netip.MustParseAddr(address)
		for range 60_000 {
			g.enter(from, &l)
		}
		return g.count()
	}
	equal(t, "sockets of one address", admitted("192.0.2.1"), 4096)
	equal(t, "sockets of a node", admitted("127.0.0.1"), 50_000)

	all := newTunnels(&l)
	for i := range 5000 {
		all.reserve(numberedSource(i))
	}
	equal(t, "tunnels", len(all.open), 4096)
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

func (l *pipes) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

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

func TestASilentPeerIsClosedAtTheNextHeartbeat(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		register           string
		silence, heartbeat time.Duration
	}{
		{`{"type":"register","room_id":"lab","peer_id":%q}`, 40 * time.Second, 45 * time.Second},
		{`{"type":"register","room_id":"lab","peer_id":%q,"jwt":"j"}`, 30 * time.Minute, 30*time.Minute + 15*time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, dial := startInBubble(t, Config{})
			answerNoPing := func(context.Context, []byte) bool { return false }
			lastWords := map[string]time.Duration{
				"at the limit": c.heartbeat - c.silence,
				"past it":      c.heartbeat - c.silence - time.Millisecond,
			}
			for id, after := range lastWords {
				w := dial("/", answerNoPing)
				w.sendf(c.register, id)
				w.expect(`{"type":"registered_auth"}`)
				w.ws.CloseRead(t.Context())
				time.AfterFunc(after, func() { w.sendf(`{"type":"pong"}`) })
			}
			time.Sleep(c.heartbeat + time.Second)
			equal(t, "peers", dial("/", nil).register("lab", "client", "laptop").discover(`{}`), "at the limit")
		})
	}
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
