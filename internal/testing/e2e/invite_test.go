package e2e

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAMessagePastedIntoAcceptStaysOutOfTheShell(t *testing.T) {
	t.Parallel()
	pane := tuiPane{t, testenv.Program(t, "tmux"), t.TempDir(), testenv.Env(t.TempDir())}
	r := roomtest.Start(t)
	line, err := invite.Invitation{Relay: r.Client.Relay.URL, Room: "lab", Secret: r.Client.Secret.Secret}.Reveal()
	if err != nil {
		t.Fatal(err)
	}
	pane.do("new-session", "-d", "-x", "200", "-y", "40", testenv.Program(t, "sh"))
	t.Cleanup(func() { _ = pane.command("kill-server").Run() })
	pane.do("send-keys", testenv.Binary(t)+" room accept", "Enter")
	pane.see("Paste the invitation")

	wrapped := regexp.MustCompile(".{40}").ReplaceAllString(line, "${0}\n> ")
	pane.do("set-buffer", "Hello,\n\n> "+wrapped+"\ntouch signature\n")
	pane.do("paste-buffer")
	pane.see(`connected to worker gpu1 \(verified\)`)
	pane.do("send-keys", "echo $((6 * 7))th", "Enter")
	pane.see("42th")
	if made, _ := filepath.Glob(filepath.Join(pane.dir, "signature")); len(made) > 0 {
		t.Error("the shell ran the end of the message")
	}
	if screen := pane.do("capture-pane", "-p"); strings.Contains(screen, line[40:60]) {
		t.Errorf("the invitation shows:\n%s", screen)
	}
}
