package e2e

import (
	"context"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// With UDP blocked, and each peer on a node of its own, every packet crosses two
// WebSockets and the bus.
func TestRelayFallbackAcrossNodes(t *testing.T) {
	t.Parallel()
	nats, binary := testenv.Program(t, "nats-server"), testenv.Binary(t)
	hosts := netlab.Hosts(t, 3)
	hub, gpu, laptop := hosts[0], hosts[1], hosts[2]
	for _, host := range []*netlab.Host{gpu, laptop} {
		if err := host.DropUDP(); err != nil {
			t.Fatal(err)
		}
	}
	env := newRelayUser(t, "SLEAP_RTC_ICE_INTERFACE="+netlab.Device, "SLEAP_RTC_ROOM=lab").env
	start := func(host *netlab.Host, program string, args ...string) *testenv.Process {
		cmd := host.Command(context.WithoutCancel(t.Context()), program, args...)
		cmd.Env, cmd.Dir = env, t.TempDir()
		return testenv.Start(t, cmd)
	}
	bus := start(hub, nats, "-a", "127.0.0.1", "-p", "-1").Await(t, `client connections on (127.0.0.1:\d+)\n`)
	var nodes []string
	for range 2 {
		node := start(hub, binary, "relay", "--listen", hub.Addr+":0", "--nats", bus)
		nodes = append(nodes, node.Await(t, `listening on (ws://\S+) `))
	}

	start(gpu, binary, "worker", "--name", "gpu1", "--relay", nodes[0])
	testenv.Eventually(t, "the worker", func() bool {
		p := start(laptop, binary, "client", "workers", "--relay", nodes[1])
		return p.Wait(t) == 0 && strings.Contains(p.Stdout.String(), "gpu1")
	})
	client := start(laptop, binary, "client", "--relay", nodes[1], "--verify-worker", "require")
	if code := client.Wait(t); code != 0 || !strings.Contains(client.Stderr.String(), "relay (WebSocket)") {
		t.Errorf("exit code %d, with %s", code, client.Stdout.String())
	}
}
