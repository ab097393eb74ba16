package relay

import (
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestSTUN(t *testing.T) {
	t.Parallel()
	n, conn := start(t, Config{}), loopbackUDP(t)
	server, err := net.ResolveUDPAddr("udp", n.address)
	must(t, err)
	for _, junk := range []string{"", "x", "\x40\x00\xff\xff", strings.Repeat("\x00", 4000)} {
		_, err = conn.WriteTo([]byte(junk), server)
		must(t, err)
	}
	client := turnClient(t, func(*testing.T) (net.PacketConn, string) { return conn, n.address }, signaling.ICEServer{})
	mapped, err := client.SendBindingRequest()
	must(t, err)
	equal(t, "mapped address", mapped.String(), conn.LocalAddr().String())
}

func TestTURNCarriesPacketsOverAnyPairOfTransports(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	checkTURN(t, n, n)
}

// checkTURN also has each peer allocate at the node that did not issue its credentials.
func checkTURN(t *testing.T, a, b *node) {
	t.Helper()
	one, two := joinAt(t, b.endpoint(), "turn"), joinAt(t, a.endpoint(), "turn")
	for _, first := range []transport{viaUDP(a), viaWebSocket(a.endpoint())} {
		for _, second := range []transport{viaUDP(b), viaWebSocket(b.endpoint())} {
			exchangePackets(t, mustAllocate(t, first, one), mustAllocate(t, second, two))
		}
	}

	// Even a receiver that permits it hears nothing from another room.
	receiver, friend := mustAllocate(t, viaUDP(b), two), mustAllocate(t, viaUDP(a), one)
	stranger := mustAllocate(t, viaUDP(a), joinAt(t, a.endpoint(), "other"))
	must(t, receiver.client.CreatePermission(stranger.LocalAddr(), friend.LocalAddr()))
	stranger.send(t, receiver.LocalAddr(), []byte("from another room"))
	friend.send(t, receiver.LocalAddr(), []byte("from this room"))
	receiver.expect(t, friend.LocalAddr(), []byte("from this room"))
	contains(t, b.scrape(t), "sleap_rtc_relay_turn_dropped_packets_total 1\n")
}

func TestTURNReachesNoRealSocket(t *testing.T) {
	t.Parallel()
	n, victim := start(t, Config{}), loopbackUDP(t)
	c := joinAt(t, n.endpoint(), "lab")
	for _, via := range []transport{viaUDP(n), viaWebSocket(n.endpoint())} {
		if _, err := mustAllocate(t, via, c).WriteTo([]byte("attack"), victim.LocalAddr()); err == nil {
			t.Error("a permission for loopback was granted")
		}
	}
	if _, err := turnClient(t, viaWebSocket(n.endpoint()), credentialsOf(c)).AllocateTCP(); err == nil {
		t.Error("a TCP allocation was granted")
	}

	// Permissions aside, an allocation has nothing to send with.
	own, _ := mustAllocate(t, viaUDP(n), c).LocalAddr().(*net.UDPAddr)
	_, err := n.allocations.at(own.AddrPort().Port()).WriteTo([]byte("attack"), victim.LocalAddr())
	must(t, err)
	contains(t, n.scrape(t), "sleap_rtc_relay_turn_dropped_packets_total 1\n")

	_, err = victim.WriteTo([]byte("first"), victim.LocalAddr())
	must(t, err)
	got := make([]byte, 64)
	size, _, err := victim.ReadFrom(got)
	must(t, err)
	equal(t, "the victim's first packet", string(got[:size]), "first")
}

func TestTURNRefusesForgedCredentials(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	good := credentialsOf(joinAt(t, n.endpoint(), "lab"))
	for name, login := range map[string]signaling.ICEServer{
		"wrong password": {Username: good.Username, Credential: "guess"},
		"no grant":       {Username: "user1", Credential: good.Credential},
		"another room":   {Username: strings.Replace(good.Username, roomTag("lab"), roomTag("other"), 1), Credential: good.Credential},
		"another relay":  credentialsOf(joinAt(t, start(t, Config{}).endpoint(), "lab")),
	} {
		if _, err := allocate(t, viaUDP(n), login); err == nil {
			t.Errorf("%s: allocated", name)
		}
	}
	equal(t, "allocations", n.allocations.count(), 0)
}

func TestOldCredentialsKeepAnAllocationButMakeNoNewOne(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s, err := New(Config{})
		must(t, err)
		username, _ := s.credentials.issue(&entry{Node: s.nodes.self, Room: "lab"})
		good := func(allocating bool) bool {
			_, ok := s.credentials.password(username, allocating)
			return ok
		}
		time.Sleep(time.Hour)
		equal(t, "allocate in time", good(true), true)
		time.Sleep(time.Millisecond)
		equal(t, "allocate too late", good(true), false)
		equal(t, "refresh", good(false), true)
	})
}

func TestAnAllocationThatHoardsPermissionsIsClosed(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	r := mustAllocate(t, viaUDP(n), joinAt(t, n.endpoint(), "lab"))
	for i := range 257 {
		equal(t, "allocations", n.allocations.count(), 1)
		must(t, r.client.CreatePermission(&net.UDPAddr{IP: net.IPv4(virtualOctet, 1, byte(i>>8), byte(i)), Port: 2000}))
	}
	equal(t, "allocations", n.allocations.count(), 0)
}

func TestAClosedTunnelFreesItsAllocation(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	conn, _ := viaWebSocket(n.endpoint())(t)
	mustAllocate(t, func(*testing.T) (net.PacketConn, string) { return conn, "" }, joinAt(t, n.endpoint(), "lab"))
	must(t, conn.Close())
	testenv.Eventually(t, "the release", func() bool { return n.allocations.count() == 0 && n.gate.count() == 1 })
}
