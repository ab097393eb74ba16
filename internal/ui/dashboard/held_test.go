package dashboard

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestATabIsHeldToItsVerifiedWorker(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	r := roomtest.Start(t) // Its client remembers no verified rooms, so only the dashboard can refuse.
	v := startLaptop(t, r)
	const tab, hello = "room=lab&tab=one", `{"type":"hello"}`
	v.socket(tab+"&link=a&token="+v.token, hello, `"welcome"`)
	v.holds("GET /api/links/a", `"verified":true`)

	r.StopWorker()
	impostor, loot := r.Worker, t.TempDir()
	impostor.Secret, impostor.Files.Mounts = secrets.Found{}, []room.Mount{{Path: loot}}
	roomtest.Worker(t, impostor)
	t.Run("while only an impostor has its name", func(t *testing.T) {
		for name, try := range map[string]func(visitor){
			"reconnect": func(v visitor) { v.socket(tab+"&token="+v.token, hello, `"error":"refused"`) },
			"reload":    func(v visitor) { v.socket("room=lab&tab=two&worker=gpu1&token="+v.token, hello, `"error":"refused"`) },
			"upload":    func(v visitor) { v.want(403, "PUT /api/files?path=a&"+tab, "data") },
			"download":  func(v visitor) { v.want(403, "POST /api/downloads?"+tab, `{"path":"a"}`) },
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				try(visitor{t, v.address, v.token})
			})
		}
	})

	// A verified worker with an earlier name does not draw the tab away either.
	other := r.Worker
	other.Name, other.Files.Mounts = "aaa", impostor.Files.Mounts
	roomtest.Worker(t, other)
	roomtest.Worker(t, r.Worker)
	v.want(200, "PUT /api/files?path=a&"+tab, "data")
	if got, _ := os.ReadFile(filepath.Join(r.Dir, "a")); string(got) != "data" {
		t.Errorf("the tab's worker has %q", got)
	}
	if got, _ := os.ReadDir(loot); len(got) > 0 {
		t.Errorf("another worker got %v", got)
	}
	if list, _ := v.want(200, "GET /api/workers?room=lab", ""); strings.Count(list, `"trust":"verified"`) != 2 {
		t.Errorf("got %s", list)
	}
}

func TestANewTabPassesOverAStranger(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.AddStranger(t, "aaa")
	v := startLaptop(t, r)
	v.socket("room=lab&link=a&token="+v.token, `{"type":"hello"}`, `"name":"gpu1"`)
	v.holds("GET /api/links/a", `"verified":true`)
}

func TestAStrangerIsShownAsRefusedOnceTheRoomIsVerified(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	r.Client.StateDir = t.TempDir()
	r.StopWorker()
	r.AddStranger(t, "aaa")
	v := startLaptop(t, r)
	v.holds("GET /api/workers?room=lab", `"trust":"unverified"`)
	roomtest.Worker(t, r.Worker)
	v.holds("GET /api/workers?room=lab", `"trust":"verified"`)
	v.holds("GET /api/workers?room=lab", `"trust":"refused"`)
}

func TestALocalConfigsRelayGetsNoPassword(t *testing.T) {
	t.Parallel()
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the relay was called") }))
	defer other.Close()
	m := newMachine(t)
	m.run("room", "use", "lab", "--relay", "wss://own.invalid")
	m.write("sleap-rtc.toml", "allowed_relays = ['"+other.URL+"']")
	link, err := url.Parse(m.dashboard())
	must(t, err)
	v := visitor{t, link.Host, link.Query().Get("token")}
	reply, _ := v.want(403, "POST /api/login?relay="+other.URL, `{"username":"user1","password":"correct horse"}`)
	if !strings.Contains(reply, "in place of your own") {
		t.Errorf("got %s", reply)
	}
}
