//go:build linux

package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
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
	soakClients = flag.Int("soak.clients", 4, "clients in the soak")
	soakFaults  = flag.Int("soak.faults", 12, "faults in the soak")
	soakSeed    = flag.Uint64("soak.seed", 1, "seeds the soak's faults and files")
	// These are for the soak's own processes.
	soakBinary  = flag.String("soak.binary", "", "the path of sleap-rtc, inside the soak's namespace")
	soakTrainer = flag.String("soak.trainer", "", "the path of the stand-in for sleap-nn")
	soakWorker  = flag.String("soak.worker", "", "be the worker of the soak in this folder")
)

const (
	soakRelayPort, soakEchoPort = 8080, 7007
	// Each client has its own UDP ports, and its own address for the relay, by which its link is cut.
	soakFirstPort, soakPorts = 20000, 100
)

// TestSoak runs itself again in a namespace, and there once more for each life
// of the worker, so that what the worker holds can be counted.
func TestSoak(t *testing.T) {
	switch {
	case *soakWorker != "":
		beSoakWorker(t, soakFolders(*soakWorker))
	case *soakBinary != "":
		soakInside(t)
	default:
		t.Parallel()
		cmd := netlab.Hosts(t, 1)[0].Command(t.Context(), "unshare", "--mount", os.Args[0],
			"-test.run=^TestSoak$", "-test.v", "-test.timeout=1h",
			"-soak.binary="+testenv.Binary(t), "-soak.trainer="+testenv.Build(t, "testdata/sleap-nn"),
			fmt.Sprint("-soak.clients=", *soakClients), fmt.Sprint("-soak.faults=", *soakFaults), fmt.Sprint("-soak.seed=", *soakSeed))
		out, err := cmd.CombinedOutput()
		t.Logf("%s", out)
		if err != nil {
			t.Fatal(err)
		}
	}
}

// soakFolders is the top of the worker's folders. Its state and the files that are put lie on a disk that gets full.
type soakFolders string

func (f soakFolders) work() string  { return filepath.Join(string(f), "work") }
func (f soakFolders) disk() string  { return filepath.Join(string(f), "disk") }
func (f soakFolders) files() string { return filepath.Join(f.disk(), "files") }

type soakLevel struct{ Goroutines, Descriptors, HeapKiB int }

// beSoakWorker prints what it holds at its start, and at each SIGUSR1.
func beSoakWorker(t *testing.T, f soakFolders) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1, syscall.SIGTERM)
	found, err := secrets.Find("lab", nil)
	if err != nil {
		t.Fatal(err)
	}
	roomtest.Worker(t, worker.Options{
		Config: worker.Config{
			Room:  "lab",
			Name:  "gpu1",
			Files: worker.FilesConfig{Mounts: []room.Mount{{Path: f.work()}, {Path: f.files()}}},
			Jobs: worker.JobsConfig{
				StateDir: filepath.Join(f.disk(), "state"),
				Allow:    []string{"sh"},
				MaxJobs:  *soakClients,
				SleapNN:  *soakTrainer,
			},
			Ports: []room.Port{{Host: room.Loopback, Number: soakEchoPort}},
		},
		Relay:   signaling.Endpoint{URL: fmt.Sprint("ws://127.0.0.1:", soakRelayPort)},
		Network: peer.Network{Interfaces: []string{"loopback"}},
		Secret:  found,
	})
	for sig := os.Signal(syscall.SIGUSR1); sig == syscall.SIGUSR1; sig = <-signals {
		runtime.GC()
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		open, _ := os.ReadDir("/proc/self/fd")
		_ = json.NewEncoder(os.Stdout).Encode(soakLevel{runtime.NumGoroutine(), len(open), int(m.HeapAlloc >> 10)})
	}
}

type soak struct {
	t *testing.T
	soakFolders
	env           []string
	relay, worker *testenv.Process
	running       []atomic.Pointer[os.Process]
	over          atomic.Bool
	// These count what was checked.
	jobs, transfers, batches, forwards atomic.Int64
}

func soakInside(t *testing.T) {
	s := &soak{t: t, soakFolders: soakFolders(t.TempDir()), running: make([]atomic.Pointer[os.Process], *soakClients)}
	s.env = testenv.Env(t.TempDir(), "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal())
	s.must(os.MkdirAll(filepath.Join(s.work(), "model"), 0o700))
	s.must(os.WriteFile(filepath.Join(s.work(), "model", "best.ckpt"), nil, 0o600))
	s.must(os.Mkdir(s.disk(), 0o700))
	s.must(syscall.Mount("tmpfs", s.disk(), "tmpfs", 0, fmt.Sprintf("size=%dm", 64+32**soakClients)))
	t.Cleanup(func() { _ = syscall.Unmount(s.disk(), syscall.MNT_DETACH) })
	s.must(os.Mkdir(s.files(), 0o700))
	s.serveEcho()
	for client := 1; client < *soakClients; client += 2 {
		s.nft("table inet relayed%d { chain in { type filter hook input priority 0; %s }; }", client, dropUDP(client))
	}
	s.startRelay()
	s.startWorker()
	before := s.workerLevel()

	var clients sync.WaitGroup
	for i := range *soakClients {
		clients.Go(func() { s.beClient(i) })
	}
	faults := s.makeFaults()
	s.over.Store(true)
	clients.Wait()

	s.wantEachOnce("runs.bin", s.jobs.Load())
	s.wantEachOnce("tracked.bin", soakVideos*s.batches.Load())
	t.Logf("faults %v; checked %d jobs, %d round trips, %d batches and %d forwards",
		faults, s.jobs.Load(), s.transfers.Load(), s.batches.Load(), s.forwards.Load())
	s.wantNoLeak(before)
}

// wantNoLeak holds the worker's heap to that of a new worker with the same job records, which are meant to stay.
func (s *soak) wantNoLeak(before soakLevel) {
	var after, restarted soakLevel
	defer func() { s.t.Logf("before %+v, after %+v, restarted %+v", before, after, restarted) }()
	testenv.Eventually(s.t, "the worker to let go of everything", func() bool {
		s.worker.Signal(syscall.SIGUSR1)
		time.Sleep(200 * time.Millisecond)
		after = s.workerLevel()
		return after.Goroutines <= before.Goroutines+2 && after.Descriptors <= before.Descriptors+2
	})
	s.worker.Kill()
	s.startWorker()
	restarted = s.workerLevel()
	// Only the old one has events to replay, and replies to repeat.
	const rememberedKiB = 6 << 10
	if after.HeapKiB > restarted.HeapKiB+rememberedKiB {
		s.t.Error("the worker holds more than its records explain")
	}
}

func (s *soak) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Error(err)
	}
}

// wantEachOnce reads a file to which each run of something has added a line.
func (s *soak) wantEachOnce(name string, least int64) {
	text, _ := os.ReadFile(filepath.Join(s.work(), name))
	lines := slices.Sorted(slices.Values(strings.Fields(string(text))))
	for i := 1; i < len(lines); i++ {
		if lines[i] == lines[i-1] {
			s.t.Errorf("%s ran twice", lines[i])
		}
	}
	if least == 0 || int64(len(lines)) < least {
		s.t.Errorf("%s has %d lines, for %d that were checked", name, len(lines), least)
	}
}

func (s *soak) serveEcho() {
	l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", soakEchoPort))
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = l.Close() })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go func() {
				_, _ = io.Copy(conn, conn)
				_ = conn.Close()
			}()
		}
	}()
}

func (s *soak) startRelay() {
	cmd := exec.Command(*soakBinary, "relay", "--listen", fmt.Sprint(":", soakRelayPort))
	cmd.Env = s.env
	s.relay = testenv.Start(s.t, cmd)
	s.relay.Await(s.t, "listening")
}

func (s *soak) startWorker() {
	cmd := exec.Command(os.Args[0], "-test.run=^TestSoak$", "-test.timeout=1h", "-soak.worker="+string(s.soakFolders),
		"-soak.trainer="+*soakTrainer, fmt.Sprint("-soak.clients=", *soakClients))
	cmd.Env = s.env
	s.worker = testenv.Start(s.t, cmd)
	s.worker.Await(s.t, "Goroutines")
}

func (s *soak) workerLevel() (level soakLevel) {
	lines := strings.Fields(s.worker.Stdout.String())
	s.must(json.Unmarshal([]byte(lines[len(lines)-1]), &level))
	return level
}
