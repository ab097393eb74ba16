package dashboard

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// accept pastes a text into the field for invitations, and sends it.
func (b tab) accept(text string) {
	b.t.Helper()
	b.run(`document.querySelector("[name=invitation]").focus()`)
	_, err := chromedp.Call(b.ctx, input.InsertText, input.InsertTextParams{Text: text})
	must(b.t, err)
	b.submit("invitation")
}

func TestBrowserWithAPersonalKey(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	relay := newMachine(t).relay()
	gpu := newMachine(t, "SLEAP_RTC_SIGNALING_WS="+relay, "SLEAP_RTC_ROOM=lab")
	gpu.run("room", "create-secret")
	page := gpu.worker("--allow", "sh", "--listen", "127.0.0.1:0").Await(t, `share URL: (http://\S+)/\?`)
	job := gpu.run("client", "--as", "user2", "run", "--detach", "--", "sh", "-c", "sleep 600")
	gpu.write("labels.slp", "those of user2")
	shared := gpu.run("room", "invite")
	personal := gpu.run("room", "invite", "--for", "user1", "--expires", "2d")

	// The laptop knows of no room, and its own relay is another.
	laptop := newMachine(t)
	must(t, os.MkdirAll(filepath.Join(laptop.home, ".sleap-rtc"), 0o700))
	config := "[environments.production]\nsignaling_websocket = \"" + laptop.relay() + "\"\n"
	must(t, os.WriteFile(filepath.Join(laptop.home, ".sleap-rtc", "config.toml"), []byte(config), 0o600))
	dashboard := laptop.start("dashboard", "--listen", "127.0.0.1:0")
	b := openTab(t, dashboard.Await(t, `(http://\S+)\n`), `window.confirm = () => window.agreed;`)
	b.accept(shared[:60])
	b.see(".invitation .banner", "cut short")
	b.shoot("invitation")
	b.accept("Here it is:\n> " + shared[:70] + "\n> " + shared[70:] + "\n")
	b.connected()
	b.see("header [data-tone=verified]", "")
	b.see("nav", "WorkersSecretsRooms")
	b.run(`fetch("api/account?room=other&relay=" + %s, {
		headers: { Authorization: "Bearer " + sessionStorage.getItem("sleap-rtc.token") },
	}).then(({ status }) => (window.forOthers = status))`, relay)
	b.await(`window.forOthers === 403`)

	b.open("#/start")
	b.accept(personal)
	b.see(".invitation .banner", "the personal key would be used in its place")
	if saved := laptop.run("room", "list-secrets"); strings.Contains(saved, "personal") {
		t.Errorf("a refused invitation was saved:\n%s", saved)
	}
	b.run(`window.agreed = true`)
	b.accept(personal)
	b.see(".banner", "Your personal key expires on")
	if saved := laptop.run("room", "list-secrets"); !strings.Contains(saved, "personal") {
		t.Errorf("the command line lacks the personal key:\n%s", saved)
	}
	seen := b.eval(`JSON.stringify([localStorage, sessionStorage, location.href])`) + dashboard.Stderr.String()
	if strings.Contains(seen, "secrets.v1") || strings.Contains(seen, shared[30:50]) || strings.Contains(seen, personal[30:50]) {
		t.Errorf("a key is in the browser's storage or the log: %s", seen)
	}
	b.open("#/new")
	b.drop("form.train", `new File(["\0mine"], "labels.slp")`)
	b.see("[name=labels]", "dropped/user1/labels.slp")

	b.open("#/jobs/" + job)
	b.run(`window.confirm = (text) => (window.asked = text)`)
	b.click("[name=cancel]")
	b.see("article", "cancelled by user1")
	if asked := b.eval("window.asked"); !strings.Contains(asked, "user2 started this job") {
		t.Errorf("the page asked %q", asked)
	}

	gpu.run("room", "revoke", "user1")
	b.see(".banner", "has been revoked")

	// A secret that only the browser has is not taken over either, and never dropped.
	b.open("#/secrets")
	b.click("#generate")
	b.see("code.secret", "=")
	b.open("#/start")
	b.run(`window.confirm = () => false`)
	b.accept(shared)
	b.see(".invitation .banner", "another secret, in this browser")
	b.run(`window.confirm = () => true`)
	b.accept(shared)
	b.see(".invitation .banner", "This browser's secret for the room comes first")

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, page+"/ws?token=wrong", nil)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	must(t, response.Body.Close())
	for _, want := range []string{
		`user1 +personal .* put +\S+/dropped/user1/labels.slp`,
		`127.0.0.1 via the worker's page +refuse`,
	} {
		record := regexp.MustCompile(want)
		testenv.Eventually(t, "a record of "+want, func() bool { return record.MatchString(gpu.run("audit")) })
	}
}
