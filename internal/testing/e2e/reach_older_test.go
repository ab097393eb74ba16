package e2e

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestReachWithOneOlderProgram(t *testing.T) {
	for _, older := range []string{"client", "worker", "relay"} {
		for _, network := range []string{"UDP", "no UDP"} {
			t.Run(older+", "+network, func(t *testing.T) {
				s := newReachSite(t)
				host := map[string]*netlab.Host{"client": s.laptop, "worker": s.node, "relay": s.server}[older]
				s.programs[host] = testenv.Released(t)
				if network == "no UDP" {
					s.must(s.node.DropUDP())
				}
				s.startRelay()
				s.startWorker()
				// An older client spreads a file of this size over further connections.
				s.size = 12 << 20
				s.roundTrip()
				switch {
				case older == "worker", older == "relay" && network == "no UDP":
					s.expectDoctor("warn +streams")
				case older == "relay":
					s.expectDoctor("ok +streams")
				}
			})
		}
	}
}
