package dashboard

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestBrowserWithAPersonalKey(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	gpu := newMachine(t, "SLEAP_RTC_SIGNALING_WS="+newMachine(t).relay(), "SLEAP_RTC_ROOM=lab")
	gpu.run("room", "create-secret")
	page := gpu.worker("--allow", "sh", "--listen", "127.0.0.1:0").Await(t, `share URL: (http://\S+)/\?`)
	job := gpu.run("client", "--as", "user2", "run", "--detach", "--", "sh", "-c", "sleep 600")
	gpu.write("labels.slp", "those of user2")
	laptop := newMachine(t, "SLEAP_RTC_INVITATION="+gpu.run("room", "invite", "--for", "user1", "--expires", "2d"))

	b := openTab(t, laptop.dashboard())
	b.connected()
	b.see(".banner", "Your personal key expires on")
	b.open("#/new")
	b.drop("form.train", `new File(["\0mine"], "labels.slp")`)
	b.see("[name=labels]", "dropped/user1/labels.slp")

	b.open("#/jobs/" + job)
	b.eval(`window.confirm = (text) => (window.asked = text)`)
	b.click("[name=cancel]")
	b.see("article", "cancelled by user1")
	if asked := b.eval("window.asked"); !strings.Contains(asked, "user2 started this job") {
		t.Errorf("the page asked %q", asked)
	}

	gpu.run("room", "revoke", "user1")
	b.see(".banner", "has been revoked")

	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, page+"/ws?token=wrong", nil)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	must(t, response.Body.Close())
	audit := gpu.run("audit")
	for _, want := range []string{
		`user1 +personal .* put +\S+/dropped/user1/labels.slp`,
		`127.0.0.1 via the worker's page +refuse`,
	} {
		if !regexp.MustCompile(want).MatchString(audit) {
			t.Errorf("no %q in\n%s", want, audit)
		}
	}
}
