package relay

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// startNATS runs a real nats-server. Port "-1" picks a free one.
func startNATS(t testing.TB, port string) (server *testenv.Process, chosenPort string) {
	t.Helper()
	program := testenv.Program(t, "nats-server")
	args := []string{"-a", "127.0.0.1", "-p", port, "--user", "relay", "--pass", "hunter2"}
	server = testenv.Start(t, exec.Command(program, args...)) //nolint:noctx // Start stops it.
	return server, server.Await(t, `client connections on 127.0.0.1:(\d+)`)
}

func natsURL(port string) string { return "nats://relay:hunter2@127.0.0.1:" + port }

func startPair(t testing.TB, config Config) (a, b *node) {
	t.Helper()
	if config.NATS == "" {
		_, port := startNATS(t, "-1")
		config.NATS = natsURL(port)
	}
	a, b = start(t, config), start(t, config)
	a.awaitHealth(t, `"nodes":2`)
	b.awaitHealth(t, `"nodes":2`)
	return a, b
}

func (n *node) awaitHealth(t testing.TB, want string) {
	t.Helper()
	testenv.Eventually(t, want, func() bool {
		_, _, body := n.request(t, "GET", "/healthz", nil)
		return strings.Contains(body, want)
	})
}

func TestTwoOpenNodesActAsOne(t *testing.T) {
	t.Parallel()
	a, b := startPair(t, Config{})
	replay(t, func(socket string) *node {
		if strings.HasSuffix(socket, "worker") {
			return a
		}
		return b
	})
	checkTakeover(t, a, b)
	checkTURN(t, a, b)
}

func TestTwoNodesWithAccountsActAsOne(t *testing.T) {
	t.Parallel()
	a, b := startPair(t, Config{Accounts: newLedger()})
	t.Run("rules", func(t *testing.T) { checkRules(t, a, b) })
	t.Run("endings", func(t *testing.T) { checkEndings(t, a, b) })

	// An open node on the same bus is no way in.
	a.dial(t).identify("user1/n").register("lab", "worker", "gpu9")
	open := start(t, Config{NATS: a.config.NATS})
	equal(t, "seen from an open node", open.dial(t).register("lab", "client", "laptop").discover(`{}`), "")
}

func TestTwoNodesNeverGiveOutOneID(t *testing.T) {
	t.Parallel()
	a, b := startPair(t, Config{})
	one, two := a.dial(t), b.dial(t)
	for round := range 50 {
		register := fmt.Sprintf(`{"type":"register","room_id":"lab","peer_id":"gpu%d"}`, round)
		one.sendf("%s", register)
		two.sendf("%s", register)
		if id := one.next()["peer_id"]; id == two.next()["peer_id"] {
			t.Fatalf("both are %v", id)
		}
	}
}

func TestALostNodeLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	a, b := startPair(t, Config{})
	a.dial(t).register("lab", "worker", "gpu1")
	holder := joinAt(t, a.endpoint(), "turn")
	client := b.dial(t).register("lab", "client", "laptop")
	equal(t, "before", client.discover(`{}`), "gpu1")

	a.bus.Load().conn.Close() // All that the others see of a kill -9.
	// Until NATS has noticed, a query goes unanswered, and the list is refused as unsure.
	testenv.Eventually(t, "a list", func() bool {
		client.sendf(`{"type":"discover_peers"}`)
		return client.next()["type"] == "peer_list"
	})
	equal(t, "after", client.discover(`{}`), "")
	b.dial(t).register("lab", "worker", "gpu1")
	equal(t, "after the worker's reconnect", client.discover(`{}`), "gpu1")
	exchangePackets(t, mustAllocate(t, viaUDP(b), holder), mustAllocate(t, viaUDP(b), holder))
}

func TestNodesOutliveTheBus(t *testing.T) {
	t.Parallel()
	server, port := startNATS(t, "-1")
	a, b := startPair(t, Config{NATS: natsURL(port)})
	a.dial(t).register("lab", "worker", "far")
	server.Kill()
	b.awaitHealth(t, "degraded")
	near := b.dial(t).register("lab", "worker", "near")
	client := b.dial(t).register("lab", "client", "laptop")
	equal(t, "without the bus", client.discover(`{}`), "near")

	startNATS(t, port)
	testenv.Eventually(t, "the far worker", func() bool { return client.discover(`{}`) == "far near" })
	near.expectNothing()
	equal(t, "the log holds the password", strings.Contains(b.logged.String(), "hunter2"), false)
}

func TestABadBusIsAnErrorWithoutThePassword(t *testing.T) {
	t.Parallel()
	_, port := startNATS(t, "-1")
	for _, password := range []string{"wrong", "wrong%zz", "12/wrong", "wrong#"} {
		s, err := New(Config{NATS: "nats://relay:" + password + "@127.0.0.1:" + port})
		must(t, err)
		text := s.Serve(t.Context(), listenWithFreeUDP(t)).Error()
		contains(t, text, "NATS")
		equal(t, text+" holds the password", strings.Contains(text, "wrong"), false)
	}
}
