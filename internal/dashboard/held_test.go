package dashboard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestATabIsHeldToItsVerifiedWorker(t *testing.T) {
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
