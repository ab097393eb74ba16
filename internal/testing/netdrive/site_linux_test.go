package netdrive

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for the worker's own time-outs, so all run at once however few the cores are.
	if err := flag.Set("test.parallel", "32"); err != nil {
		panic(err)
	}
	Main(m)
}

// site is a room whose worker and clients are processes. The worker's home is not the clients'.
type site struct {
	t       testing.TB
	program string
	// laptop is where clients run.
	home, laptop string
	room         []string
}

func newSite(t testing.TB) *site {
	testenv.Root(t)
	s := &site{t: t, program: testenv.Binary(t), home: t.TempDir(), laptop: t.TempDir()}
	s.room = []string{
		"SLEAP_RTC_ROOM=lab",
		"SLEAP_ROOM_SECRET=" + secrets.Generate().Reveal(),
		"SLEAP_RTC_SIGNALING_WS=" + roomtest.Relay(t).URL,
	}
	return s
}

// drive mounts an empty drive at dir.
func (s *site) drive(dir string) *Drive { return Mount(s.t, dir, s.t.TempDir(), Options{}) }

func (s *site) workerCommand(mounts ...string) *exec.Cmd {
	cmd := exec.Command(s.program, "worker", "--name", "gpu1", "--allow", "sh")
	for _, mount := range mounts {
		cmd.Args = append(cmd.Args, "--mount", mount)
	}
	cmd.Env = testenv.Env(s.home, s.room...)
	return cmd
}

func (s *site) worker(mounts ...string) *testenv.Process {
	p := testenv.Start(s.t, s.workerCommand(mounts...))
	p.Await(s.t, "registered with the relay")
	return p
}

func (s *site) start(args ...string) *testenv.Process {
	cmd := exec.Command(s.program, append([]string{"client"}, args...)...)
	cmd.Env = testenv.Env(s.laptop, s.room...)
	cmd.Dir = s.laptop
	return testenv.Start(s.t, cmd)
}

// ok returns the output of a command that must succeed.
func (s *site) ok(args ...string) string {
	s.t.Helper()
	p := s.start(args...)
	if code := p.Wait(s.t); code != 0 {
		s.t.Fatalf("%v exited with %d: %s", args, code, p.Stderr.String())
	}
	return strings.TrimSpace(p.Stdout.String())
}

func (s *site) shows(want string, args ...string) {
	s.t.Helper()
	if got := s.ok(args...); !strings.Contains(got, want) {
		s.t.Fatalf("%v printed %q, want %q in it", args, got, want)
	}
}

func (s *site) fails(p *testenv.Process, want string) {
	s.t.Helper()
	if code := p.Wait(s.t); code == 0 || !strings.Contains(p.Stderr.String(), want) {
		s.t.Fatalf("%v exited with %d and %q, want a failure with %q", p.Cmd.Args[1:], code, p.Stderr.String(), want)
	}
}

func (s *site) write(content string, elem ...string) {
	s.t.Helper()
	path := filepath.Join(elem...)
	s.must(os.MkdirAll(filepath.Dir(path), 0o700))
	s.must(os.WriteFile(path, []byte(content), 0o600))
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func exists(elem ...string) bool {
	_, err := os.Stat(filepath.Join(elem...))
	return err == nil
}

func (s *site) awaitFile(elem ...string) {
	s.t.Helper()
	testenv.Eventually(s.t, filepath.Join(elem...), func() bool { return exists(elem...) })
}
