package relay

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func behindAProxy() Config {
	return Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}
}

// crowd registers free workers of one address, with ids that sort first, on the nodes in turn.
func crowd(t *testing.T, count, padding int, nodes ...*node) {
	t.Helper()
	for i := range count {
		n := nodes[i%len(nodes)]
		w := dialWire(t, "ws://"+n.address, &websocket.DialOptions{
			HTTPClient: n.endpoint().HTTPClient(),
			HTTPHeader: http.Header{"X-Forwarded-For": {"192.0.2.1"}},
		})
		w.sendf(`{"type":"register","room_id":"lab","role":"worker","peer_id":"a%05d",
			"metadata":{"properties":{"status":"available","worker_name":"gpu1","padding":%q}}}`, i, strings.Repeat("x", padding))
		w.expect(`{"type":"registered_auth"}`)
		go w.answerPings()
	}
}

// answerPings keeps a peer on the list, however long a slow machine takes over the rest of the crowd.
func (w *wire) answerPings() {
	for {
		if _, _, err := w.ws.Read(w.t.Context()); err != nil {
			return
		}
	}
}

func (n *node) realWorker(t *testing.T) {
	t.Helper()
	n.join(t, signaling.Registration{Room: "lab", Role: signaling.RoleWorker, PeerID: "real", Metadata: signaling.Metadata{
		Tags:       []string{"sleap-rtc"},
		Properties: map[string]any{"status": "busy", "proof": "short", "long": strings.Repeat("x", 2000)},
	}})
}

func TestACrowdHidesNoWorker(t *testing.T) {
	for name, size := range map[string]struct{ count, padding int }{
		"large metadata": {110, 16000},
		"many":           {1100, 0},
		"both":           {1700, 900},
	} {
		t.Run(name, func(t *testing.T) {
			onOneAndTwoNodes(t, behindAProxy, func(t *testing.T, a, b *node) {
				crowd(t, size.count, size.padding, a, b)
				b.realWorker(t)
				workers := signaling.Filters{Role: signaling.RoleWorker}
				client := a.join(t, signaling.Registration{Room: "lab", Discover: &workers})
				again, err := client.Discover(t.Context(), workers)
				must(t, err)
				for _, peers := range [][]signaling.Peer{client.Peers(), again} {
					equal(t, "workers", len(peers), size.count+1)
					for i, p := range peers[:size.count] {
						equal(t, "id", p.ID, fmt.Sprintf("a%05d", i))
					}
					last := peers[size.count]
					shown := fmt.Sprint(last.ID, last.Metadata.Tags, last.Metadata.Properties["proof"])
					equal(t, "the real worker", shown, "real[sleap-rtc]short")
				}

				withoutPages := a.dial(t).register("lab", "client", "old").discover(`{"role":"worker"}`)
				equal(t, "a client without pages sees it, after the free ones", strings.HasSuffix(withoutPages, " real"), true)
			})
		})
	}
}

func TestAnOlderWorkerOfTheSameAddressStaysOnTheList(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	n.realWorker(t)
	crowd(t, 1000, 0, n)
	ids := strings.Fields(n.dial(t).register("lab", "client", "old").discover(`{}`))
	equal(t, "peers", len(ids), 1000)
	equal(t, "listed", slices.Contains(ids, "real"), true)
}

func TestAPeerListIsBoundedInBytes(t *testing.T) {
	t.Parallel()
	listed := func(size int) int {
		large := make([]byte, size-1)
		return len(cutToOneMessage([]listing{{Peer: large}, {Peer: []byte("0")}}))
	}
	equal(t, "peers at the limit", listed(768<<10), 2)
	equal(t, "peers past it", listed(768<<10+1), 1)

	keptTags := func(size int) int {
		tag := strings.Repeat("x", size-len(`"",`))
		return len(shortened(signaling.Metadata{Tags: []string{tag}}).Tags)
	}
	equal(t, "short metadata at the limit", keptTags(1<<10), 1)
	equal(t, "short metadata past it", keptTags(1<<10+1), 0)
}

func TestAListThatFitsKeepsAllMetadata(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	n.realWorker(t)
	peers := n.join(t, signaling.Registration{Room: "lab", Discover: &signaling.Filters{}}).Peers()
	equal(t, "properties", len(peers[0].Metadata.Properties), 3)
}

func TestPagingWaitsOutTheRateLimit(t *testing.T) {
	t.Parallel()
	n := start(t, Config{}, func(l *limits) { l.rate, l.burst = 300, 200 })
	crowd(t, 1700, 900, n)
	client := n.join(t, signaling.Registration{Room: "lab", Discover: &signaling.Filters{}})
	equal(t, "workers", len(client.Peers()), 1700)
}

func TestPagesOfNodesMergeWithoutAGap(t *testing.T) {
	t.Parallel()
	var all answer
	all.add(answer{Listings: []listing{{ID: "a"}, {ID: "z"}}})
	all.add(answer{Listings: []listing{{ID: "b"}, {ID: "c"}}, Next: "c"})
	all.add(answer{Listings: []listing{{ID: "d"}}, Next: "d"})
	page := all.onePage(new("a"))
	equal(t, "page", fmt.Sprintf("%d %s %s", len(page.Listings), page.Listings[0].ID, page.Next), "2 b c")
}
