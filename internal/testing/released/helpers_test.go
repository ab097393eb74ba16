//go:build linux

package released

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// machine is a host with a home, and one release of the program.
type machine struct {
	t             *testing.T
	host          *netlab.Host
	program, home string
	env           []string
}

func newMachine(t *testing.T, host, relay *netlab.Host, program string, env ...string) *machine {
	m := &machine{t: t, host: host, program: program, home: t.TempDir()}
	m.env = testenv.Env(m.home, "SLEAP_RTC_ROOM=lab", "SLEAP_RTC_ICE_INTERFACE="+netlab.Device,
		"SLEAP_RTC_SIGNALING_WS=ws://"+relay.Addr+":8080")
	m.env = append(m.env, env...)
	return m
}

func (m *machine) command(args ...string) *exec.Cmd {
	cmd := m.host.Command(m.t.Context(), m.program, args...)
	cmd.Env, cmd.Dir = m.env, m.home
	return cmd
}

func (m *machine) start(args ...string) *testenv.Process {
	return testenv.Start(m.t, m.command(args...))
}

// run returns all that a command printed, which must end with this code.
func (m *machine) run(code int, stdin string, args ...string) string {
	m.t.Helper()
	cmd := m.command(args...)
	cmd.Stdin = strings.NewReader(stdin)
	p := testenv.Start(m.t, cmd)
	if got := p.Wait(m.t); got != code {
		m.t.Fatalf("%v: exit code %d, want %d", args, got, code)
	}
	return p.Stdout.String() + p.Stderr.String()
}

func (m *machine) want(text string, args ...string) string {
	m.t.Helper()
	said := m.run(0, "", args...)
	if !strings.Contains(said, text) {
		m.t.Errorf("%v: no %q in\n%s", args, text, said)
	}
	return said
}

func (m *machine) relay(flags ...string) *testenv.Process {
	p := m.start(append([]string{"relay", "--listen", ":8080"}, flags...)...)
	p.Await(m.t, "listening")
	return p
}

func (m *machine) worker(flags ...string) *testenv.Process {
	trainer := testenv.Build(m.t, "testdata/sleap-nn")
	p := m.start(append([]string{"worker", "--name", "gpu1", "--allow", "sh", "--sleap-nn", trainer}, flags...)...)
	p.Await(m.t, "registered with the relay")
	return p
}

func (m *machine) write(name string, data []byte) {
	path := filepath.Join(m.home, name)
	_ = os.MkdirAll(filepath.Dir(path), 0o755)
	if err := os.WriteFile(path, data, 0o644); err != nil {
		m.t.Fatal(err)
	}
}

func (m *machine) wantFile(name string, want []byte) {
	m.t.Helper()
	if got, err := os.ReadFile(filepath.Join(m.home, name)); err != nil || !bytes.Equal(got, want) {
		m.t.Errorf("%s has %d of %d bytes, or other ones: %v", name, len(got), len(want), err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func (m *machine) writeProject() {
	m.write("centroid.yaml", []byte("model_config: {head_configs: {centroid: {}}}"))
	m.write("labels.slp", []byte("labels"))
	m.write("clip.mp4", []byte("video"))
}
