//go:build linux

package peers

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/pyscript"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The releases of the Python sleap-rtc. The newer one signs with a key, where the older one uses the room's secret.
const (
	olderTool = "0.0.4"
	newerTool = "0.0.7"
)

func withEachTool(t *testing.T, test func(t *testing.T, version string)) {
	Wanted(t)
	for _, version := range []string{olderTool, newerTool} {
		t.Run(version, func(t *testing.T) { test(t, version) })
	}
}

// seat is a machine that has the Python tool beside this program.
type seat struct {
	*Machine
	t       *testing.T
	toolBin string
}

// pythonPair is [Pair] with the Python tool, which is told of no server but a
// relay on the node. That relay serves keys.txt in the node's home to Python workers.
func pythonPair(t *testing.T, version string) (laptop, node seat) {
	bin := Install(t, "sleap-rtc-"+version, "sleap-rtc=="+version, "sleap-io==0.9.5", "qtpy", "PySide6-Essentials")
	first, second := Pair(t)
	laptop, node = seat{first, t, bin}, seat{second, t, bin}
	relay := node.Host.Addr + ":8081"
	for _, m := range []*Machine{first, second} {
		m.Env = append(m.Env,
			"SLEAP_RTC_SIGNALING_WS=ws://"+relay,
			"SLEAP_RTC_SIGNALING_HTTP=http://"+relay,
			"SLEAP_DASHBOARD_URL=http://"+relay,
			"PYTHONUNBUFFERED=1",
			"PYTHONDONTWRITEBYTECODE=1",
			"TMPDIR="+m.home,
		)
	}
	keys := node.write("../keys.txt", colleaguesKey)
	Await(t, node.ours("relay", "--listen", relay, "--list-room", "lab", "--authorized-keys", "lab="+keys), relay)
	return laptop, node
}

// colleaguesKey is the first public key of RFC 8032. A list of keys cannot start empty.
const colleaguesKey = "11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo user0\n"

// with returns the seat with further variables.
func (s seat) with(env ...string) seat {
	changed := *s.Machine
	changed.Env = slices.Concat(s.Env, env)
	s.Machine = &changed
	return s
}

func (s seat) withoutSecret() seat {
	s = s.with()
	s.Env = slices.DeleteFunc(s.Env, func(entry string) bool { return strings.HasPrefix(entry, "SLEAP_ROOM_SECRET=") })
	return s
}

func (s seat) path(name string) string { return filepath.Join(s.Dir, name) }

func (s seat) write(name, content string) (path string) {
	path = s.path(name)
	must(s.t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(s.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (s seat) ours(args ...string) *testenv.Process {
	return s.Start(s.t, append([]string{testenv.Binary(s.t)}, args...)...)
}

func (s seat) toolArgv(args ...string) []string {
	return append([]string{filepath.Join(s.toolBin, "sleap-rtc")}, args...)
}

// theirs runs the Python tool, and answers its prompt with "submit".
func (s seat) theirs(args ...string) *testenv.Process {
	cmd := s.Command(s.toolArgv(args...)...)
	cmd.Stdin = strings.NewReader("s\n")
	return testenv.Start(s.t, cmd)
}

// gui runs a command of testdata/peers/gui.py.
func (s seat) gui(args ...string) *testenv.Process {
	script := filepath.Join(testenv.RepoRoot(s.t), "testdata", "peers", "gui.py")
	return s.Start(s.t, append([]string{filepath.Join(s.toolBin, "python"), script}, args...)...)
}

// ends waits for a program, checks its exit code, and looks in its stdout and
// then its stderr for a pattern in which … is any text. It returns the stdout.
func (s seat) ends(p *testenv.Process, code int, pattern string) string {
	s.t.Helper()
	got := Wait(s.t, p)
	if got != code || !new(pyscript.Peer).Matches("…"+pattern+"…", p.Stdout.String()+p.Stderr.String()) {
		s.t.Fatalf("%v: want exit code %d and %q, got %d and\n%s", p.Cmd.Args, code, pattern, got, lastLines(p.Stdout.String()))
	}
	return p.Stdout.String()
}

// logIn sets up a new user of the Python tool, and returns their line for a list of keys.
func (s seat) logIn() (line string) {
	s.t.Helper()
	return s.ends(s.ours("room", "python-login", "--as", "user1"), 0, " user1\n")
}

// saveSecret puts the room's secret where the older GUI, which reads no variable, finds it.
func (s seat) saveSecret() {
	s.t.Helper()
	save := `echo "$SLEAP_ROOM_SECRET" | "$0" room import-secret --room lab`
	s.Run(s.t, "sh", "-c", save, testenv.Binary(s.t))
}

// makeProject generates videos/clip.mp4, labels.slp, and configs that take little
// time and have the keys that a Python worker needs.
func (s seat) makeProject() {
	s.t.Helper()
	s.Run(s.t, Shapes(s.t, "project", ".")...)
	for _, name := range []string{"centroid.yaml", "centered_instance.yaml"} {
		s.write(name, s.read(s.t, name)+"  save_ckpt: true\n  ckpt_dir: models\n  run_name: null\n")
	}
}

// pythonWorker starts the Python tool as the worker py1, on the machine's folder.
func (s seat) pythonWorker() *testenv.Process {
	s.t.Helper()
	s.ends(s.theirs("config", "add-mount", s.Dir, "data", "--global"), 0, "")
	worker := s.theirs("worker", "--api-key", "lab", "--name", "py1", "--working-dir", s.Dir)
	testenv.Eventually(s.t, "the Python worker", func() bool {
		listing := s.ours("client", "workers")
		Wait(s.t, listing)
		return worker.Ended() || strings.Contains(listing.Stdout.String(), "py1")
	})
	return worker
}

// only returns the one path that a pattern matches in the machine's folder.
func (s seat) only(pattern string) string {
	s.t.Helper()
	found, err := filepath.Glob(s.path(pattern))
	if err != nil || len(found) != 1 {
		s.t.Fatalf("%s matches %v, %v", pattern, found, err)
	}
	return found[0]
}

// wantFrames checks that predictions are of these frames, and that this machine can show them.
func (s seat) wantFrames(predictions string, frames ...int) {
	s.t.Helper()
	if got := s.Judge(s.t, predictions); !got.Readable || !slices.Equal(got.Frames, frames) || got.Instances == 0 {
		s.t.Errorf("%s: %+v, want the frames %v", predictions, got, frames)
	}
}
