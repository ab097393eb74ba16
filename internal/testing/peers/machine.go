package peers

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// patience is how long a real training may take on a loaded CPU.
const patience = 15 * time.Minute

// Machine is a network namespace with a folder that the other machine cannot see.
type Machine struct {
	Host *netlab.Host
	// Dir is where its programs start.
	Dir string
	Env []string

	home, hidden string
}

// Pair returns a laptop and a node, with the room lab set up and a relay on the
// node. Only the node has sleap-nn on its PATH.
func Pair(t testing.TB) (laptop, node *Machine) {
	t.Helper()
	bin := SleapNN(t)
	hosts, secret := netlab.Hosts(t, 2), secrets.Generate().Reveal()
	machine := func(host *netlab.Host, path string) *Machine {
		m := &Machine{Host: host, home: t.TempDir()}
		m.Dir = filepath.Join(m.home, "data")
		must(t, os.Mkdir(m.Dir, 0o755))
		m.Env = testenv.Env(m.home, slices.Concat(Offline, []string{
			"SLEAP_RTC_ROOM=lab",
			"SLEAP_ROOM_SECRET=" + secret,
			"SLEAP_RTC_SIGNALING_WS=ws://" + hosts[1].Addr + ":8080",
			"SLEAP_RTC_ICE_INTERFACE=" + netlab.Device,
			"PATH=" + path + os.Getenv("PATH"),
		})...)
		return m
	}
	laptop, node = machine(hosts[0], ""), machine(hosts[1], bin+":")
	laptop.hidden, node.hidden = node.home, laptop.home
	node.Start(t, testenv.Binary(t), "relay", "--listen", ":8080")
	return laptop, node
}

// Command runs a program on the machine. It outlives the test's context, so that a clean-up can use it.
func (m *Machine) Command(argv ...string) *exec.Cmd {
	hide := []string{"--mount", "sh", "-c", `mount -t tmpfs none "$0" && exec "$@"`, m.hidden}
	cmd := m.Host.Command(context.Background(), "unshare", append(hide, argv...)...)
	cmd.Env, cmd.Dir = m.Env, m.Dir
	return cmd
}

// Start runs a program until it ends or the test does.
func (m *Machine) Start(t testing.TB, argv ...string) *testenv.Process {
	t.Helper()
	return testenv.Start(t, m.Command(argv...))
}

// Run waits for a program that must succeed.
func (m *Machine) Run(t testing.TB, argv ...string) *testenv.Process {
	t.Helper()
	p := m.Start(t, argv...)
	if code := Wait(t, p); code != 0 {
		t.Fatalf("%v: exit code %d\n%s", argv, code, lastLines(p.Stdout.String()))
	}
	return p
}

// Client runs `sleap-rtc client`, which must succeed.
func (m *Machine) Client(t testing.TB, args ...string) *testenv.Process {
	t.Helper()
	return m.Run(t, append([]string{testenv.Binary(t), "client"}, args...)...)
}

// Worker starts the worker gpu1 on the machine's folder, and waits until it has found sleap-nn.
func (m *Machine) Worker(t testing.TB, flags ...string) *testenv.Process {
	t.Helper()
	p := m.Start(t, append([]string{testenv.Binary(t), "worker", "--name", "gpu1", "--mount", m.Dir}, flags...)...)
	Await(t, p, `found sleap-nn" version=0.3.5`)
	return p
}

// Verdict is how predictions compare with the truth of the generated video.
type Verdict struct {
	Videos []string
	// Readable says that sleap-io read the image of every frame.
	Readable          bool
	Frames            []int
	Instances, Tracks int
	// Swaps counts the tracks that went from one shape to the other.
	Swaps int
	// WorstError is in pixels.
	WorstError float64
}

// Judge opens predictions with sleap-io, on this machine.
func (m *Machine) Judge(t testing.TB, file string) (verdict Verdict) {
	t.Helper()
	must(t, json.Unmarshal([]byte(m.Run(t, Shapes(t, "judge", file)...).Stdout.String()), &verdict))
	return verdict
}

// Wait returns a process's exit code.
func Wait(t testing.TB, p *testenv.Process) int {
	t.Helper()
	until(t, p, p.Ended)
	return p.Cmd.ProcessState.ExitCode()
}

// Await waits for a pattern on stdout or stderr.
func Await(t testing.TB, p *testenv.Process, pattern string) {
	t.Helper()
	re := regexp.MustCompile(pattern)
	until(t, p, func() bool { return p.Ended() || re.MatchString(p.Stdout.String()+p.Stderr.String()) })
	p.Await(t, pattern)
}

func until(t testing.TB, p *testenv.Process, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %v", p.Cmd.Args)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func lastLines(text string) string {
	lines := strings.Split(text, "\n")
	return strings.Join(lines[max(len(lines)-30, 0):], "\n")
}
