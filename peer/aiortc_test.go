package peer

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pion/transport/v5"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// lateAlerts holds up each DTLS alert, as a busy machine now and then does.
type lateAlerts struct{ transport.Net }

func (n lateAlerts) ListenUDP(network string, addr *net.UDPAddr) (transport.UDPConn, error) {
	conn, err := n.Net.ListenUDP(network, addr)
	return lateAlertsConn{conn}, err
}

type lateAlertsConn struct{ transport.UDPConn }

func (c lateAlertsConn) WriteTo(packet []byte, to net.Addr) (int, error) {
	const alert = 21
	if len(packet) > 0 && packet[0] == alert {
		time.Sleep(10 * time.Millisecond)
	}
	return c.UDPConn.WriteTo(packet, to)
}

// aiortc does not use loopback, so the test runs itself again in a namespace, as the client.
func TestAnAiortcWorkerGetsTheClosingAlert(t *testing.T) {
	const inside, relay, clients = "PEER_TEST_INSIDE", "ws://127.0.0.1:8080", 3
	if os.Getenv(inside) != "" {
		wrapNet = func(n transport.Net) transport.Net { return lateAlerts{n} }
		for range clients {
			conn, err := Dial(t.Context(), DialConfig{
				Relay: signaling.Endpoint{URL: relay}, Room: "lab", Secret: secretOfZeros(t),
				Network: Network{Interfaces: []string{netlab.Device}},
			})
			check(t, err)
			check(t, conn.Close())
		}
		return
	}
	testenv.Root(t)
	testenv.Python(t, "zmq")
	testenv.Python(t, "websockets")
	python, host, home := testenv.Python(t, "aiortc"), netlab.Hosts(t, 1)[0], t.TempDir()
	start := func(program string, args ...string) *testenv.Process {
		cmd := host.Command(context.Background(), program, args...)
		cmd.Dir = home
		cmd.Env = testenv.Env(home, inside+"=1", "SLEAP_RTC_SIGNALING_WS="+relay,
			"SLEAP_ROOM_SECRET="+secretOfZeros(t).Reveal(), "PYTHONDONTWRITEBYTECODE=1")
		return testenv.Start(t, cmd)
	}
	start(testenv.Binary(t), "relay").Await(t, "127.0.0.1:8080")
	script := filepath.Join(testenv.RepoRoot(t), "testdata", "python", "worker.py")
	worker := start(python, script, "--api-key", "lab", "--mount", home)
	worker.Await(t, "registered in lab")
	self, err := os.Executable()
	check(t, err)
	if client := start(self, "-test.run=^"+t.Name()+"$"); client.Wait(t) != 0 {
		t.Fatalf("the client failed:\n%s", client.Stdout.String())
	}
	testenv.Eventually(t, "the alert of each client", func() bool {
		return strings.Count(worker.Stdout.String(), "the client sent the closing alert") == clients
	})
}

func secretOfZeros(t *testing.T) secrets.Secret {
	zeros, err := secrets.Parse(strings.Repeat("A", 43))
	check(t, err)
	return zeros
}
