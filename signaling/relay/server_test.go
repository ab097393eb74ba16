package relay

import (
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestHTTPRoutes(t *testing.T) {
	t.Parallel()
	n := start(t, Config{ListedRooms: []string{"shown"}, PublicURL: "https://relay.invalid/rtc/"})
	worker := n.dial(t).register("hidden", "worker", "gpu1")
	for _, c := range []struct {
		method, path string
		status       int
		body         string
	}{
		{"GET", "/healthz", 200, `"status":"ok"`},
		{"GET", "/rtc/healthz", 200, `"status":"ok"`},
		{"POST", "/delete-peer", 200, `"ok"`},
		{"GET", "/api/auth/rooms?sort_by=name", 200, `{"rooms":[{"name":"shown","role":"member","room_id":"shown"}]}`},
		{"POST", "/api/users/login", 404, "no accounts"},
		{"GET", "/metrics", 404, ""},
		{"GET", "/", 426, ""},
	} {
		status, _, body := n.request(t, c.method, c.path, nil)
		equal(t, c.path, status, c.status)
		contains(t, body, c.body)
	}
	for _, path := range []string{"", "/rtc", "/rtc/", "/rtc/turn"} {
		equal(t, "WebSocket at "+path, n.upgradeStatus(t, path, nil), 101)
	}
	worker.expectNothing()
}

func TestOrigins(t *testing.T) {
	t.Parallel()
	open, strict := start(t, Config{}), start(t, Config{AllowedOrigins: []string{" https://Lab.example:443/ ", ""}})
	for _, c := range []struct {
		n       *node
		origin  string
		allowed bool
	}{
		{open, "https://any.example", true},
		{strict, "https://lab.example", true},
		{strict, "http://lab.example", false},
		{strict, "https://lab.example.evil.example", false},
		{strict, "http://" + strict.address, false},
		{strict, "null", false},
	} {
		_, header, _ := c.n.request(t, "OPTIONS", "/api/servers", http.Header{
			"Origin": {c.origin}, "Access-Control-Request-Method": {"PUT"}, "Access-Control-Request-Headers": {"authorization"},
		})
		equal(t, "preflight from "+c.origin, header.Get("Access-Control-Allow-Origin") == c.origin, c.allowed)
		for _, path := range []string{"/", "/turn"} {
			equal(t, path+" from "+c.origin, c.n.upgradeStatus(t, path, http.Header{"Origin": {c.origin}}) == 101, c.allowed)
		}
	}
	equal(t, "no origin", strict.upgradeStatus(t, "/", nil), 101)
}

func TestBadConfig(t *testing.T) {
	t.Parallel()
	for _, config := range []Config{
		{PublicURL: "relay.example"},
		{AllowedOrigins: []string{"lab.example"}},
		{AllowedOrigins: []string{"https://lab.example/path"}},
		{AllowedOrigins: []string{"https://*.example"}},
	} {
		if _, err := New(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func TestForwardedAddressesCountOnlyFromATrustedProxy(t *testing.T) {
	t.Parallel()
	trusted := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct{ remote, forwarded, want string }{
		{"192.0.2.1:1", "198.51.100.1", "192.0.2.1"},
		{"10.0.0.1:1", "", "10.0.0.1"},
		{"10.0.0.1:1", "198.51.100.1", "198.51.100.1"},
		{"[::ffff:10.0.0.1]:1", "[2001:db8::1]:7", "2001:db8::1"},
		{"10.0.0.1:1", "203.0.113.9, 198.51.100.1, 10.0.0.2", "198.51.100.1"},
		{"10.0.0.1:1", "203.0.113.9, junk", "10.0.0.1"},
	} {
		r := &http.Request{RemoteAddr: c.remote, Header: http.Header{"X-Forwarded-For": {c.forwarded}}}
		equal(t, c.remote+" for "+c.forwarded, clientAddress(r, trusted).Addr().String(), c.want)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	// httptest has a certificate for 127.0.0.1.
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	n := start(t, Config{TLS: donor.TLS})
	relay := signaling.Endpoint{URL: "wss://" + n.address}

	_, err := signaling.Dial(t.Context(), relay, signaling.Registration{Room: "lab"})
	equal(t, "hints for an unknown authority", len(fault.HintsOf(err)), 1)
	contains(t, fault.HintsOf(err)[0], "--ca-file")

	relay.RootCAs = x509.NewCertPool()
	relay.RootCAs.AddCert(donor.Certificate())
	a, b := joinAt(t, relay, "lab"), joinAt(t, relay, "lab")
	exchangePackets(t, mustAllocate(t, viaWebSocket(relay), a), mustAllocate(t, viaWebSocket(relay), b))
}

func TestShutdown(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	n.dial(t).register("lab", "worker", "never-reads")
	polite := n.dial(t).register("lab", "worker", "gpu1")
	client := n.join(t, signaling.Registration{Room: "lab"})
	mustAllocate(t, viaWebSocket(n.endpoint()), client)

	go n.stop()
	polite.expectClose(websocket.StatusGoingAway)
	_, err := client.Recv(t.Context())
	contains(t, err.Error(), "shutting down")
	n.stop()
	equal(t, "sockets left", n.gate.count(), 0)

	l := listenWithFreeUDP(t)
	equal(t, "a second Serve fails", n.Serve(t.Context(), l) != nil, true)
	_, err = l.Accept()
	equal(t, "and closes its listener", errors.Is(err, net.ErrClosed), true)
}

func TestAdvertisedServers(t *testing.T) {
	t.Parallel()
	outside := signaling.ICEServer{URLs: []string{"turn:coturn.invalid:3478"}, Username: "u", Credential: "p"}
	for public, want := range map[string]string{"ws://nat.invalid:9000": "9000", "https://nat.invalid/rtc": ""} {
		n := start(t, Config{PublicURL: public, ICEServers: []signaling.ICEServer{outside}})
		if want == "" {
			_, want, _ = net.SplitHostPort(n.address)
		}
		servers := n.join(t, signaling.Registration{Room: "lab"}).ICEServers()
		equal(t, "servers", len(servers), 3)
		equal(t, "STUN", servers[0].String(), "stun:nat.invalid:"+want)
		equal(t, "TURN", servers[1].String(), "turn:nat.invalid:"+want+"?transport=udp")
		equal(t, "outside", servers[2].Credential, "p")
	}
}

func TestABusyUDPPortLeavesTheWebSocket(t *testing.T) {
	t.Parallel()
	l := listenWithFreeUDP(t)
	squatter, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", l.Addr().String())
	must(t, err)
	defer func() { _ = squatter.Close() }()
	n := startOn(t, l, Config{})
	contains(t, n.logged.String(), "no STUN or TURN over UDP")
	c := joinAt(t, n.endpoint(), "lab")
	equal(t, "UDP servers", len(c.ICEServers()), 0)
	exchangePackets(t, mustAllocate(t, viaWebSocket(n.endpoint()), c), mustAllocate(t, viaWebSocket(n.endpoint()), c))
}
