//go:build linux

package peers

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/gui"
)

// window is the real SLEAP under `sleap-rtc gui`, with testdata/peers/window as its user.
type window struct {
	t        *testing.T
	launcher *testenv.Process
	dir      string
	orders   int
}

// shown is what SLEAP's windows show.
type shown struct {
	PID, Done int
	Error     string
	Torch     bool
	// Statuses and Boxes have all that was shown so far.
	Statuses, Boxes []string
	// These are of the loss window. EpochEnds has the place of each validation loss on its axis.
	Batches, Previews int
	EpochEnds         []int
	// These are of the inference dialog.
	Inference, Log string
	Inferred       bool
	Bar            int
	// These are of the project. Predicted counts the instances of each frame.
	Videos, Tracks int
	Predicted      map[int]int
}

// heads has the fields to fill in on each tab of the training dialog.
type heads map[string]map[string]any

const epochs = "trainer_config.max_epochs"

// sleapSite gives the laptop a project, and a SLEAP without PyTorch.
func sleapSite(t *testing.T) (laptop, node *Machine) {
	bin := Install(t, "sleap", "sleap=="+gui.TestedSleap)
	laptop, node, _ = site(t, false)
	laptop.Env = append(laptop.Env, "PATH="+bin+":"+os.Getenv("PATH"), "QT_QPA_PLATFORM=offscreen",
		"PYTHONPATH="+filepath.Join(testenv.RepoRoot(t), "testdata", "peers", "window"))
	qt := laptop.Start(t, filepath.Join(bin, "python"), "-c", "import cv2, PySide6.QtWidgets as w; w.QApplication()")
	if Wait(t, qt) != 0 {
		const packages = "libegl1 libgl1 libglib2.0-0 libxkbcommon0 libdbus-1-3 libfontconfig1 fonts-dejavu-core"
		testenv.Missing(t, "Qt does not start offscreen (Debian: %s): %s", packages, qt.Stderr.String())
	}
	node.Worker(t, "--max-jobs", "1", "--allow", "sleep")
	return laptop, node
}

// openWindow leaves its pictures of the windows in the test's artifacts; see `go test -artifacts`.
func openWindow(t *testing.T, laptop *Machine, project string) *window {
	t.Helper()
	dir, err := os.MkdirTemp(t.ArtifactDir(), "window")
	must(t, err)
	w := &window{t: t, dir: dir}
	must(t, os.WriteFile(filepath.Join(dir, "orders"), nil, 0o644))
	cmd := laptop.Command(testenv.Binary(t), "gui", project)
	cmd.Env = append(slices.Clone(cmd.Env), "WINDOW_DIR="+dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	w.launcher = testenv.Start(t, cmd)
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		must(t, os.WriteFile(filepath.Join(dir, "terminal.txt"), []byte(w.launcher.Stdout.String()), 0o644))
		if t.Failed() {
			t.Logf("shown: %+v\nterminal:\n%s", w.look(), lastLines(w.launcher.Stdout.String()))
		}
	})
	w.await("the window", func(s shown) bool { return s.PID != 0 && len(s.Statuses) > 0 })
	return w
}

func (w *window) look() (s shown) {
	if text, err := os.ReadFile(filepath.Join(w.dir, "state.json")); err == nil {
		must(w.t, json.Unmarshal(text, &s))
	}
	return s
}

// order does not wait, as Run blocks.
func (w *window) order(words ...any) {
	line, err := json.Marshal(words)
	must(w.t, err)
	f, err := os.OpenFile(filepath.Join(w.dir, "orders"), os.O_APPEND|os.O_WRONLY, 0)
	must(w.t, err)
	_, err = f.Write(append(line, '\n'))
	must(w.t, err)
	must(w.t, f.Close())
	w.orders++
}

func (w *window) await(what string, done func(shown) bool) (s shown) {
	w.t.Helper()
	w.t.Log("waiting for", what)
	until(w.t, w.launcher, func() bool {
		s = w.look()
		if s.Error != "" || w.launcher.Ended() {
			w.t.Fatalf("SLEAP failed or ended before %s: %s", what, s.Error)
		}
		return done(s)
	})
	return s
}

// during is await while Run is at work. It fails at once if that ends.
func (w *window) during(what string, done func(shown) bool) shown {
	w.t.Helper()
	s := w.await(what, func(s shown) bool { return done(s) || s.Done == w.orders || s.Inferred })
	if !done(s) {
		w.t.Fatalf("Run ended before %s", what)
	}
	return s
}

func (w *window) idle() shown {
	w.t.Helper()
	return w.await("the end of all orders", func(s shown) bool { return s.Done == w.orders })
}

// merged waits for the end of an inference, and closes its dialog.
func (w *window) merged(name string) shown {
	w.t.Helper()
	s := w.during("the predictions", func(s shown) bool { return s.Inferred })
	if !strings.Contains(s.Inference, "Inference complete") || !strings.Contains(s.Log, "is running on worker gpu1") {
		w.t.Fatalf("the inference did not succeed on the worker: %s\n%s", s.Inference, s.Log)
	}
	w.order("photograph", name)
	w.order("click", "InferenceProgressDialog", "_ok_button")
	after := w.idle()
	after.Log, after.Bar = s.Log, s.Bar
	return after
}

func (w *window) quit() {
	w.t.Helper()
	w.order("quit")
	if code := Wait(w.t, w.launcher); code != 0 {
		w.t.Errorf("gui ended with code %d", code)
	}
}

func anyMatch(texts []string, pattern string) bool {
	return slices.ContainsFunc(texts, regexp.MustCompile(pattern).MatchString)
}

// models lists the trained models of a head, as SLEAP's picker would find them.
func (m *Machine) models(head string) []string {
	found, _ := filepath.Glob(filepath.Join(m.Dir, "models", "*."+head+".n=*", "best.ckpt"))
	for i := range found {
		found[i] = filepath.Join("models", filepath.Base(filepath.Dir(found[i])))
	}
	return found
}
