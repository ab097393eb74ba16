package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// largeUDP is what some VPNs drop, with no ICMP to say so.
const largeUDP = "ip protocol udp ip length > 1240"

const movingNotice = "drops large packets; moving to the relay's TCP port"

// narrow drops large packets on their way to a host, and if both is set on their way from it.
func (s *reachSite) narrow(h *netlab.Host, both bool) {
	s.t.Helper()
	s.must(h.Drop(largeUDP))
	for _, other := range []*netlab.Host{s.server, s.node, s.laptop} {
		if both && other != h {
			s.must(other.Drop("ip saddr " + h.Addr + " " + largeUDP))
		}
	}
}

// moveAndFinish runs a command that must notice the narrow path, say so and succeed.
func (s *reachSite) moveAndFinish(args ...string) (stdout string) {
	s.t.Helper()
	p := s.start(s.laptop, nil, append([]string{"client"}, args...)...)
	if code := p.Wait(s.t); code != 0 || !strings.Contains(p.Stderr.String(), movingNotice) {
		s.t.Fatalf("%v ended with %d, and said: %s", args, code, p.Stderr.String())
	}
	return p.Stdout.String()
}

func (s *reachSite) expectLongOutput() {
	s.t.Helper()
	if lines := strings.Fields(s.moveAndFinish("run", "--", "seq", "2000")); len(lines) != 2000 || lines[1999] != "2000" {
		s.t.Errorf("%d lines arrived", len(lines))
	}
}

func TestReachPastAPathThatDropsLargePackets(t *testing.T) {
	for name, narrow := range map[string]func(*reachSite){
		"at the laptop":      func(s *reachSite) { s.narrow(s.laptop, true) },
		"at the node":        func(s *reachSite) { s.narrow(s.node, true) },
		"only to the laptop": func(s *reachSite) { s.narrow(s.laptop, false) },
		"of an older worker": func(s *reachSite) { s.narrow(s.laptop, true); s.programs[s.node] = testenv.Released(s.t) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newReachSite(t)
			narrow(s)
			s.startRelay()
			s.startWorker("SLEAP_RTC_ALLOW=seq")
			s.expectLongOutput()
			if name == "only to the laptop" {
				return
			}
			video := filepath.Join(t.TempDir(), "video")
			s.must(os.WriteFile(video, make([]byte, 2<<20), 0o600))
			s.moveAndFinish("put", video)
		})
	}
}

func TestReachPastAPathThatNarrowsLater(t *testing.T) {
	s := newReachSite(t)
	s.startRelay()
	s.startWorker("SLEAP_RTC_ALLOW=sh")
	signal := filepath.Join(t.TempDir(), "narrow")
	script := "echo ready; until [ -e " + signal + " ]; do sleep 0.1; done; seq 2000"
	p := s.start(s.laptop, nil, "client", "run", "--", "sh", "-c", script)
	p.Await(t, "ready")
	s.narrow(s.laptop, true)
	s.must(os.WriteFile(signal, nil, 0o600))
	if code := p.Wait(t); code != 0 || len(strings.Fields(p.Stdout.String())) != 2001 {
		t.Errorf("exit code %d, and: %s", code, p.Stderr.String())
	}
}

func (s *reachSite) expectDoctor(lines ...string) {
	s.t.Helper()
	p := s.start(s.laptop, nil, "doctor")
	p.Wait(s.t)
	for _, line := range lines {
		if !regexp.MustCompile("(?m)^" + line).MatchString(p.Stdout.String()) {
			s.t.Errorf("doctor has no line %q:\n%s", line, p.Stdout.String())
		}
	}
}

func TestReachDoctorTriesAFullSizePacket(t *testing.T) {
	s := newReachSite(t)
	s.startRelay()
	s.startWorker()
	s.expectDoctor("ok +full-size UDP", "ok +path to the worker", "ok +streams")
	s.narrow(s.laptop, false)
	s.expectDoctor("ok +TURN over UDP", "warn +full-size UDP", "ok +handshake", "warn +path to the worker .*full-size")
}

// The laptop and the node have only IPv6, in networks that the relay alone is in both of.
func TestReachOverIPv6(t *testing.T) {
	for _, older := range []bool{false, true} {
		t.Run(fmt.Sprint("older relay ", older), func(t *testing.T) {
			s := newReachSite(t)
			s.must(s.server.IP("addr add 2001:db8:1::1/64 dev eth0 nodad", "addr add 2001:db8:2::1/64 dev eth0 nodad"))
			s.must(s.laptop.IP("addr flush dev eth0", "addr add 2001:db8:1::2/64 dev eth0 nodad"))
			s.must(s.node.IP("addr flush dev eth0", "addr add 2001:db8:2::2/64 dev eth0 nodad"))
			s.env = append(s.env, "SLEAP_RTC_SIGNALING_WS=ws://[2001:db8:1::1]:8080")
			path, verdict := reachUDP, "ok"
			if older {
				s.programs[s.server], path, verdict = testenv.Released(t), reachStream, "warn"
			}
			s.startRelay()
			s.startWorker("SLEAP_RTC_SIGNALING_WS=ws://[2001:db8:2::1]:8080")
			s.expectPath(nil, path)
			s.expectDoctor(verdict + " +TURN over UDP")
			s.roundTrip()
		})
	}
}
