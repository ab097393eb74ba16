//go:build linux

package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

var (
	soakClients = flag.Int("soak.clients", 3, "clients in the soak")
	soakFaults  = flag.Int("soak.faults", 8, "faults in the soak")
	soakSeed    = flag.Uint64("soak.seed", 1, "seeds the soak's faults and files")
	soakBinary  = flag.String("soak.binary", "", "set for the soak's own process, inside its namespace")
)

const (
	soakRelay = "127.0.0.1:8080"
	// Each client has its own UDP ports, by which its link is cut.
	soakFirstPort, soakPorts = 20000, 100
)

// TestSoak runs itself again in a namespace. There the worker is part of the
// test's process, so that what it holds can be counted; the relay and the
// clients are processes to kill.
func TestSoak(t *testing.T) {
	if *soakBinary != "" {
		soakInside(t)
		return
	}
	t.Parallel()
	out, err := netlab.Hosts(t, 1)[0].Command(t.Context(), os.Args[0], "-test.run=^TestSoak$", "-test.v", "-test.timeout=15m",
		"-soak.binary="+testenv.Binary(t), fmt.Sprint("-soak.clients=", *soakClients), fmt.Sprint("-soak.faults=", *soakFaults),
		fmt.Sprint("-soak.seed=", *soakSeed)).CombinedOutput()
	if t.Logf("%s", out); err != nil {
		t.Fatal(err)
	}
}

type soak struct {
	t               *testing.T
	dir             string
	env             []string
	running         []atomic.Pointer[os.Process]
	over            atomic.Bool
	jobs, transfers atomic.Int64
}

func soakInside(t *testing.T) {
	secret := secrets.Generate()
	s := &soak{t: t, dir: t.TempDir(), running: make([]atomic.Pointer[os.Process], *soakClients)}
	s.env = testenv.Env(t.TempDir(), "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET="+secret.Reveal(), "SLEAP_RTC_SIGNALING_WS=ws://"+soakRelay)
	relay := s.startRelay()
	roomtest.Worker(t, worker.Options{
		Config: worker.Config{
			Room: "lab", Name: "gpu1", Files: worker.FilesConfig{Mounts: []room.Mount{{Path: s.dir}}},
			Jobs: worker.JobsConfig{StateDir: t.TempDir(), Allow: []string{"sh"}, MaxJobs: *soakClients},
		},
		Relay: signaling.Endpoint{URL: "ws://" + soakRelay}, Network: peer.Network{Interfaces: []string{"loopback"}},
		Secret: secrets.Found{Secret: secret},
	})
	before := measureSoak()

	var clients sync.WaitGroup
	for i := range *soakClients {
		clients.Go(func() { s.work(i) })
	}
	faults := s.makeFaults(relay)
	s.over.Store(true)
	clients.Wait()

	runs, _ := os.ReadFile(filepath.Join(s.dir, "runs.bin"))
	tags := strings.Fields(string(runs))
	if len(slices.Compact(slices.Sorted(slices.Values(tags)))) != len(tags) || len(tags) < int(s.jobs.Load()) || s.jobs.Load() == 0 || s.transfers.Load() == 0 {
		t.Errorf("%d jobs checked, %d transfers, and these ran: %v", s.jobs.Load(), s.transfers.Load(), tags)
	}
	var after soakLevel
	defer func() {
		t.Logf("faults %v; %d jobs and %d round trips checked; before %+v, after %+v", faults, s.jobs.Load(), s.transfers.Load(), before, after)
	}()
	testenv.Eventually(t, "the worker to let go of everything", func() bool {
		time.Sleep(200 * time.Millisecond)
		after = measureSoak()
		// The replay buffer and the job records are meant to stay.
		return after.Goroutines <= before.Goroutines+2 && after.Descriptors <= before.Descriptors+2 && after.HeapKiB <= before.HeapKiB+8<<10
	})
}

type soakLevel struct{ Goroutines, Descriptors, HeapKiB int }

func measureSoak() soakLevel {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	open, _ := os.ReadDir("/proc/self/fd")
	return soakLevel{runtime.NumGoroutine(), len(open), int(m.HeapAlloc >> 10)}
}

func (s *soak) startRelay() *testenv.Process {
	cmd := exec.Command(*soakBinary, "relay", "--listen", soakRelay)
	cmd.Env = s.env
	p := testenv.Start(s.t, cmd)
	testenv.Eventually(s.t, "the relay", func() bool {
		conn, err := net.Dial("tcp", soakRelay)
		return err == nil && conn.Close() == nil
	})
	return p
}

func (s *soak) nft(format string, args ...any) {
	if out, err := exec.Command("nft", fmt.Sprintf(format, args...)).CombinedOutput(); err != nil {
		s.t.Errorf("nft: %v: %s", err, out)
	}
}

func soakRange(client int) string {
	return fmt.Sprintf("%d-%d", soakFirstPort+client*soakPorts, soakFirstPort+(client+1)*soakPorts-1)
}

func (s *soak) makeFaults(relay *testenv.Process) map[string]int {
	random, made := rand.New(rand.NewPCG(*soakSeed, 0)), map[string]int{}
	var cuts sync.WaitGroup
	defer cuts.Wait()
	for n := 0; n < *soakFaults && !s.t.Failed(); n++ {
		time.Sleep(time.Duration(200+random.IntN(800)) * time.Millisecond)
		victim, kind, outage := random.IntN(*soakClients), random.IntN(10), time.Duration(1+random.IntN(12))*time.Second
		switch {
		case kind == 0:
			relay.Kill()
			relay = s.startRelay()
			made["relay killed"]++
		case kind < 5:
			testenv.Eventually(s.t, "a client to kill", func() bool {
				p := s.running[victim].Load()
				return s.t.Failed() || (p != nil && p.Kill() == nil)
			})
			made["client killed"]++
		default:
			s.nft("table inet cut%d { chain in { type filter hook input priority 0; udp sport %s drop; udp dport %[2]s drop; }; }", n, soakRange(victim))
			cuts.Go(func() {
				time.Sleep(outage)
				s.nft("delete table inet cut%d", n)
			})
			made["link cut"]++
		}
	}
	return made
}

// try runs one command. It is not done if it was killed, or never connected.
func (s *soak) try(client int, args ...string) (stdout string, done bool) {
	ctx, cancel := context.WithTimeout(s.t.Context(), 4*time.Minute)
	defer cancel()
	var out, errs bytes.Buffer
	cmd := exec.CommandContext(ctx, *soakBinary, append([]string{"client", "--udp-ports", soakRange(client)}, args...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = s.env, &out, &errs
	if err := cmd.Start(); err != nil {
		s.t.Error(err)
		return "", false
	}
	s.running[client].Store(cmd.Process)
	_ = cmd.Wait()
	code := cmd.ProcessState.ExitCode()
	// A cut between the challenge and the response is the handshake's time-out.
	unconnected := (code == 69 && !strings.Contains(errs.String(), "Lost connection")) || (code == 77 && strings.Contains(errs.String(), "timed out"))
	if ctx.Err() != nil || (code > 0 && !unconnected) {
		s.t.Errorf("%v: exit code %d: %s", args, code, &errs)
	}
	if unconnected {
		time.Sleep(300 * time.Millisecond)
	}
	return out.String(), code == 0
}

func (s *soak) insist(client int, args ...string) string {
	for attempt := 0; attempt < 200 && !s.t.Failed(); attempt++ {
		if out, done := s.try(client, args...); done {
			return out
		}
	}
	s.t.Errorf("%v never succeeded", args)
	return ""
}

func (s *soak) work(client int) {
	random, local := rand.NewChaCha8([32]byte{byte(*soakSeed), byte(client)}), s.t.TempDir()
	for round := 0; (round == 0 || !s.over.Load() || s.jobs.Load() == 0) && !s.t.Failed(); round++ {
		s.runJob(client, fmt.Sprintf("c%dr%dx", client, round))
		// One in eight is large enough to be cut in the middle.
		data := make([]byte, random.Uint64()%(2<<20)+(9<<20)*(random.Uint64()%8/7))
		_, _ = random.Read(data)
		name, sent, back := fmt.Sprintf("c%d.bin", client), filepath.Join(local, "sent"), filepath.Join(local, "back")
		if err := os.WriteFile(sent, data, 0o600); err != nil {
			s.t.Error(err)
		}
		s.insist(client, "put", "--force", sent, name)
		s.insist(client, "get", "--force", name, back)
		if got, _ := os.ReadFile(back); !bytes.Equal(got, data) && !s.t.Failed() {
			s.t.Errorf("client %d, round %d: another file came back", client, round)
		}
		s.transfers.Add(1)
	}
}

// runJob does as a person would whose client died: looks for the job, and reattaches.
func (s *soak) runJob(client int, tag string) {
	script := "echo " + tag + " >>runs.bin; for i in $(seq 0 9); do seq $((i*100+1)) $((i*100+100)); sleep 0.2; done"
	var want strings.Builder
	for i := range 1000 {
		fmt.Fprintln(&want, i+1)
	}
	out, done := s.try(client, "run", "--", "sh", "-c", script)
	if !strings.HasPrefix(want.String(), out) {
		s.t.Errorf("job %s: a line was lost or repeated in %q", tag, out)
	}
	if !done {
		found := regexp.MustCompile(`"id":"(\w+)".*` + tag).FindStringSubmatch(s.insist(client, "jobs", "--json"))
		if found == nil {
			return
		}
		out = s.insist(client, "logs", "-f", found[1])
	}
	if out != want.String() && !s.t.Failed() {
		s.t.Errorf("job %s printed %d bytes of %d", tag, len(out), want.Len())
	}
	s.jobs.Add(1)
}
