//go:build linux

package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func (s *soak) nft(format string, args ...any) {
	if out, err := exec.Command("nft", fmt.Sprintf(format, args...)).CombinedOutput(); err != nil {
		s.t.Errorf("nft: %v: %s", err, out)
	}
}

func soakRange(client int) string {
	return fmt.Sprintf("%d-%d", soakFirstPort+client*soakPorts, soakFirstPort+(client+1)*soakPorts-1)
}

func soakRelayAddress(client int) string { return fmt.Sprint("127.0.1.", client+1) }

func dropUDP(client int) string {
	return fmt.Sprintf("udp sport %s drop; udp dport %[1]s drop;", soakRange(client))
}

// soakDeck is dealt out in a random order, again and again, so that a short soak has every kind.
var soakDeck = []string{
	"relay killed", "worker killed", "disk filled", "client killed", "client killed", "client killed", "client killed",
	"link cut", "link cut", "link cut", "TCP reset", "TCP cut",
}

func (s *soak) makeFaults() map[string]int {
	random, made := rand.New(rand.NewPCG(*soakSeed, 0)), map[string]int{}
	var lasting sync.WaitGroup
	defer lasting.Wait()
	var order []int
	for n := 0; n < *soakFaults && !s.t.Failed(); n++ {
		if len(order) == 0 {
			order = random.Perm(len(soakDeck))
		}
		kind := soakDeck[order[0]]
		order = order[1:]
		// The worker's last life is long enough for a leak to show.
		if kind == "worker killed" && *soakFaults > 50 && n > *soakFaults*4/5 {
			kind = "client killed"
		}
		time.Sleep(time.Duration(200+random.IntN(800)) * time.Millisecond)
		victim, outage := random.IntN(*soakClients), time.Duration(1+random.IntN(12))*time.Second
		filter := func(rules string, outage time.Duration) {
			s.nft("table inet cut%d { chain in { type filter hook input priority 0; %s }; }", n, rules)
			lasting.Go(func() {
				time.Sleep(outage)
				s.nft("delete table inet cut%d", n)
			})
		}
		toRelay := fmt.Sprintf("ip daddr %s tcp dport %d", soakRelayAddress(victim), soakRelayPort)
		switch kind {
		case "relay killed":
			s.relay.Kill()
			s.startRelay()
		case "worker killed":
			s.worker.Kill()
			s.startWorker()
		case "disk filled":
			s.fillDisk()
		case "client killed":
			testenv.Eventually(s.t, "a client to kill", func() bool {
				p := s.running[victim].Load()
				return s.t.Failed() || (p != nil && p.Kill() == nil)
			})
		case "link cut":
			filter(dropUDP(victim)+toRelay+" drop;", outage)
		case "TCP cut":
			filter(toRelay+" drop;", outage)
		case "TCP reset":
			filter(toRelay+" reject with tcp reset;", time.Second)
		}
		made[kind]++
	}
	return made
}

// fillDisk returns once the worker has had the time to save what it held. One that
// is killed before then loses output, and says so; another test has that.
func (s *soak) fillDisk() {
	ballast := filepath.Join(s.disk(), "ballast")
	f, err := os.Create(ballast)
	s.must(err)
	block := make([]byte, 1<<20)
	deadline := time.Now().Add(time.Second)
	for time.Now().Before(deadline) || err == nil {
		if _, err = f.Write(block); err != nil {
			time.Sleep(10 * time.Millisecond)
		}
	}
	_ = f.Close()
	s.must(os.Remove(ballast))
	time.Sleep(3 * time.Second)
}
