//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestCommandsFitATerminal(t *testing.T) {
	t.Parallel()
	tmux, data := testenv.Program(t, "tmux"), t.TempDir()
	const config = "model_config: {head_configs: {centroid: {}}}\n"
	files := map[string]string{"good.yaml": config, "bad.yaml": config + "stand_in: {fail: crash}", "l.slp": "labels"}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(data, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab", "LANG=C.UTF-8")
	_, relay := u.startRelay()
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	u.start("worker", "--name", "gpu1", "--mount", data, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"))
	u.awaitWorker(relay, "lab")

	// shown returns all that a command leaves in a terminal of 80 columns and 6 lines, and above it.
	shown := func(command string) string {
		pane := tuiPane{t, tmux, t.TempDir(), u.env}
		script := `"$0" ` + command + `; printf "exit code $?"; read _`
		pane.do("new-session", "-d", "-x", "80", "-y", "6", "sh", "-c", script, testenv.Binary(t))
		defer func() { _ = pane.command("kill-server").Run() }()
		pane.see(`exit code \d`)
		return pane.do("capture-pane", "-p", "-S", "-")
	}
	const train, trainersLine = "train --labels l.slp --run-name a-run-with-a-rather-long-name --config ", "Epoch 1 done"
	if screen := shown(train + "good.yaml"); strings.Contains(screen, trainersLine) || !strings.Contains(screen, "epoch 2, loss") {
		t.Errorf("want progress, and none of the trainer's lines:\n%s", screen)
	}
	if screen := shown(train + "good.yaml --full-log"); !strings.Contains(screen, trainersLine) {
		t.Errorf("want the trainer's lines:\n%s", screen)
	}
	if screen := shown(train + "bad.yaml"); !strings.Contains(screen, "| RuntimeError") {
		t.Errorf("want the trainer's last lines:\n%s", screen)
	}
	lines := strings.Split(shown("jobs"), "\n")
	if !strings.Contains(lines[1], "failed") || !strings.HasPrefix(lines[2], "job_") || !strings.HasPrefix(lines[3], "1 more") {
		t.Errorf("want the two newest jobs, on a line each:\n%s", strings.Join(lines, "\n"))
	}
}
