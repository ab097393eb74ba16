package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// tuiPane is a real terminal: a tmux server of the test's own, with one pane.
type tuiPane struct {
	t           *testing.T
	tmux, dir   string
	environment []string
}

func (p tuiPane) command(args ...string) *exec.Cmd {
	// The socket's path is relative, since a long one does not fit.
	words := append([]string{"-u", "-f", os.DevNull, "-S", "tmux.sock"}, args...)
	cmd := exec.Command(p.tmux, words...) //nolint:noctx // It also runs in cleanup.
	cmd.Dir, cmd.Env = p.dir, p.environment
	return cmd
}

func (p tuiPane) do(args ...string) string {
	p.t.Helper()
	out, err := p.command(args...).CombinedOutput()
	if err != nil {
		p.t.Fatalf("tmux %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func (p tuiPane) see(pattern string) {
	p.t.Helper()
	var screen string
	defer func() {
		if p.t.Failed() {
			p.t.Log(screen)
		}
	}()
	testenv.Eventually(p.t, pattern, func() bool {
		screen = p.do("capture-pane", "-p")
		return regexp.MustCompile(pattern).MatchString(screen)
	})
}

func TestTUIInATerminal(t *testing.T) {
	t.Parallel()
	tmux, data := testenv.Program(t, "tmux"), t.TempDir()
	config := "model_config: {head_configs: {centroid: {}}}\nstand_in: {hold: true}\n"
	for name, text := range map[string]string{"centroid.yaml": config, "labels.slp": "labels"} {
		if err := os.WriteFile(filepath.Join(data, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab", "LANG=C.UTF-8")
	_, relay := u.startRelay()
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	u.start("worker", "--name", "gpu1", "--mount", data, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"))
	u.awaitWorker(relay, "lab")

	pane := tuiPane{t, tmux, t.TempDir(), u.env}
	pane.do("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", `"$0" tui; echo "exit code $?"; read _`, testenv.Binary(t))
	t.Cleanup(func() { _ = pane.command("kill-server").Run() })
	pane.see(`(?s)connected, verified.*No jobs yet`)
	u.run("client", "train", "--config", "centroid.yaml", "--labels", "labels.slp", "--max-epochs", "12", "--detach")
	pane.see(`(?s)running.*loss 0\.\d+  val 0\.\d+  epochs 1–1\d centroid.*│[⠁-⣿].*log of job_.*q quit`)
	pane.do("resize-window", "-x", "140", "-y", "30")
	pane.see(`epochs 1–.* log of job_`)
	pane.do("send-keys", "s", "y")
	pane.see(`stopped`)

	pane.do("resize-window", "-x", "80", "-y", "24")
	pane.do("send-keys", "Tab")
	pane.see(`6 B .*labels.slp`)
	pane.do("send-keys", "End", "d")
	pane.see(`saved `)
	if got, err := os.ReadFile(filepath.Join(pane.dir, "labels.slp")); string(got) != "labels" {
		t.Errorf("downloaded %q, %v", got, err)
	}
	pane.do("send-keys", "3")
	pane.see(`● gpu1`)
	pane.do("send-keys", "q")
	pane.see(`exit code 0`)
}
