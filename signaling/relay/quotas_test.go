package relay

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// viaUDPFrom sends from another address of this machine's loopback.
func viaUDPFrom(n *node, host string) transport {
	return func(t *testing.T) (net.PacketConn, string) {
		t.Helper()
		conn, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", net.JoinHostPort(host, "0"))
		if err != nil {
			testenv.Missing(t, "needs the address %s: %v", host, err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		return conn, n.address
	}
}

// fill registers anew and allocates until it is refused.
func (n *node) fill(t *testing.T, via transport, room, role string) (granted []*relayed) {
	t.Helper()
	login := credentialsOf(n.join(t, signaling.Registration{Room: room, Role: role}))
	for len(granted) < 20 {
		r, err := allocate(t, via, login)
		if err != nil {
			contains(t, err.Error(), "486")
			break
		}
		granted = append(granted, r)
	}
	return granted
}

func numberedSource(i int) netip.Prefix {
	return sourceOf(netip.MustParseAddr(fmt.Sprintf("2001:db8:%x::1", i)))
}

func checkQuotasOfARegistration(t *testing.T) {
	for worker, want := range map[bool]int{false: 64, true: 1024} {
		q := newQuotas(new(defaultLimits()))
		for i := range 2000 {
			q.take(claim{source: numberedSource(i), holder: holder{socket: 1}, worker: worker})
		}
		equal(t, "allocations", q.node.total, want)
	}
}

func TestAllocationQuotas(t *testing.T) {
	t.Parallel()
	t.Run("numbers", checkQuotasOfARegistration)
	n := start(t, Config{}, func(l *limits) {
		l.clientQuota = 1
		l.workerQuota = 2
		l.roomQuota = 8
		l.sourceQuota = 6
		l.nodeQuota = 14
	})
	first := n.fill(t, viaUDP(n), "lab", "client")
	equal(t, "a client's", len(first), 1)
	equal(t, "a worker's", len(n.fill(t, viaUDP(n), "lab", "worker")), 2)
	equal(t, "the rest of half the room's", len(n.fill(t, viaUDP(n), "lab", "worker")), 1)
	equal(t, "the rest of the address's", len(n.fill(t, viaWebSocket(n.endpoint()), "second", "worker")), 2)
	equal(t, "under a new name", len(n.fill(t, viaUDP(n), "third", "worker")), 0)
	must(t, first[0].Close())
	testenv.Eventually(t, "the release", func() bool { return n.allocations.count() == 5 })
	equal(t, "after a release", len(n.fill(t, viaUDP(n), "lab", "worker")), 1)
	testenv.NotOnWine(t, "a socket at 127.0.0.2 sends from 127.0.0.1")
	equal(t, "another address in the same room", len(n.fill(t, viaUDPFrom(n, "127.0.0.2"), "lab", "worker")), 2)
}

func TestNoAddressTakesAllOfANode(t *testing.T) {
	t.Parallel()
	l := defaultLimits()
	q := newQuotas(&l)
	var sockets uint64
	greedy := func(address func(i int) string, room func(i int) string) (taken int) {
		for i := range 2 * l.nodeQuota {
			sockets++
			source := sourceOf(netip.MustParseAddr(address(i)))
			if q.take(claim{source: source, room: room(i), holder: holder{socket: sockets}, worker: true}) {
				taken++
			}
		}
		return taken
	}
	same := func(text string) func(int) string { return func(int) string { return text } }
	each := func(format string) func(int) string { return func(i int) string { return fmt.Sprintf(format, i) } }
	equal(t, "one address in one room", greedy(same("192.0.2.1"), same("lab")), 1024)
	equal(t, "one address in many rooms", greedy(same("192.0.2.2"), each("a%d")), 2048)
	equal(t, "the /64s of one /48", greedy(each("2001:db8:1:%x::1"), each("b%d")), 2048)
	equal(t, "a fourth gets half of the rest", greedy(same("192.0.2.3"), each("c%d")), 1536)
	equal(t, "the rest of the room", greedy(each("2001:db9:%x::1"), same("lab")), 1024)
	equal(t, "the rest of the node", greedy(each("2001:dba:%x::1"), each("d%d")), 512)
}

func TestNoAddressTakesAllTunnelsOrSockets(t *testing.T) {
	t.Parallel()
	for path, shrink := range map[string]func(*limits){
		"/turn": func(l *limits) { l.tunnels = 8 },
		"/":     func(l *limits) { l.sockets = 8 },
	} {
		n := start(t, behindAProxy(), shrink)
		opens := func(from string) bool {
			return n.upgradeStatus(t, path, http.Header{"X-Forwarded-For": {from}}) == http.StatusSwitchingProtocols
		}
		for i := range 8 {
			equal(t, fmt.Sprint(path, " number ", i), opens(fmt.Sprintf("2001:db8:1:%x::1", i)), i < 4)
		}
		equal(t, path+" from elsewhere", opens("192.0.2.1"), true)
	}
}
