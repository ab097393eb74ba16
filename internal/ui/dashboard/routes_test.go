package dashboard

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAVideoIsServedInPartsAndOnlyAsAVideo(t *testing.T) {
	t.Parallel()
	r, _, readOnly := startWorker(t)
	content := make([]byte, 5<<20)
	_, _ = rand.Read(content)
	must(t, os.WriteFile(filepath.Join(r.Dir, "a.mp4"), content, 0o600))
	for _, v := range []visitor{readOnly, startLaptop(t, r)} {
		v.want(400, "POST /api/videos?room=lab", `{"path":"a.html"}`)
		var offer struct{ URL string }
		reply, _ := v.want(200, "POST /api/videos?room=lab", `{"path":"a.mp4"}`)
		must(t, json.Unmarshal([]byte(reply), &offer))
		v.token = ""
		v.want(401, "POST /api/videos?room=lab", `{"path":"a.mp4"}`)
		v.want(404, "GET /video/guessed", "")
		for asked, want := range map[string][]byte{"bytes=10-19": content[10:20], "bytes=1000-": content[1000:]} {
			got, header := v.want(206, "GET /"+offer.URL, "", "Range", asked)
			sandboxed := strings.HasPrefix(header.Get("Content-Security-Policy"), "sandbox;")
			if got != string(want) || header.Get("Content-Type") != "video/mp4" || !sandboxed {
				t.Errorf("%s: %d bytes with %v", asked, len(got), header)
			}
		}
	}
}

func TestPassesAreFewAndEndWhenIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all passes
		works := func(id string) bool {
			_, ok := all.use(id)
			return ok
		}
		owners := all.issue(ticket{})
		var guests []string
		for range 257 {
			time.Sleep(time.Millisecond)
			guests = append(guests, all.issue(ticket{guest: true}))
		}
		if works(guests[0]) || !works(guests[1]) || !works(owners) {
			t.Error("the guests' 257th pass must push out their first, and no other")
		}
		time.Sleep(time.Hour)
		if !works(owners) {
			t.Error("a pass expired early")
		}
		time.Sleep(time.Millisecond)
		if works(guests[1]) || !works(owners) {
			t.Error("a pass must last for as long as it is used")
		}
	})
}

func TestAnUploadGoesOnOnlyFromWhereItWas(t *testing.T) {
	t.Parallel()
	r, full, readOnly := startWorker(t)
	full.want(409, "PUT /api/files?path=a&offset=1048576", "the rest")
	full.holds("GET /api/uploads?path=a&size=2000000", `"offset":0`)
	readOnly.want(403, "DELETE /api/uploads?path=a&size=9", "")
	full.want(200, "DELETE /api/uploads?path=a&size=9", "")
	if left, _ := os.ReadDir(r.Dir); len(left) > 0 {
		t.Errorf("the worker has %v", left)
	}
}

func TestATrackingNeverTakesTheHostsOwnFiles(t *testing.T) {
	t.Parallel()
	r, full, _ := startWorker(t)
	outside := t.TempDir()
	must(t, os.WriteFile(filepath.Join(outside, "private.mp4"), nil, 0o600))
	body, err := json.Marshal(map[string]any{
		"spec":  json.RawMessage(`{"kind":"track","track":{"modelPaths":["model"]}}`),
		"paths": []string{outside, outside + "/*.mp4"},
	})
	must(t, err)
	for _, v := range []visitor{full, startLaptop(t, r)} {
		if reply, _ := v.want(400, "POST /api/trackings?room=lab", string(body)); strings.Count(reply, "matches nothing") != 2 {
			t.Errorf("got %s", reply)
		}
	}
}

func TestBesideAVerifiedWorkerATabReachesNoStranger(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	other := r.Worker
	other.Name = "gpu2"
	roomtest.Worker(t, other)
	r.AddStranger(t, "stranger")
	r.Client.Verify = client.VerifyOff
	v := startLaptop(t, r)
	const hello = `{"type":"hello"}`
	tab := "room=lab&tab=one&token=" + v.token
	v.socket(tab, hello, `"name":"gpu1"`)
	v.socket(tab+"&beside=true&worker=gpu2", hello, `"name":"gpu2"`)
	v.socket(tab+"&beside=true&worker=stranger", hello, `"error":"refused"`)
	v.socket(tab+"&worker=gpu2", hello, `"name":"gpu1"`)
}

func TestTheBrowserGetsItsLinkThroughAPrivateFile(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the opener is xdg-open only on Linux")
	}
	bin := t.TempDir()
	const opener = "#!/bin/sh\n{ echo \"$@\"; stat -c %a \"$1\"; cat \"$1\"; } > \"$0.tmp\"; mv \"$0.tmp\" \"$0.saw\"\n"
	must(t, os.WriteFile(filepath.Join(bin, "xdg-open"), []byte(opener), 0o700))
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Setenv("WAYLAND_DISPLAY", "")
	for _, c := range []struct {
		display, ssh string
		want         bool
	}{{"", "", false}, {":0", "from afar", false}, {":0", "", true}} {
		t.Setenv("DISPLAY", c.display)
		t.Setenv("SSH_CONNECTION", c.ssh)
		if HasDesktop() != c.want {
			t.Errorf("wrong for %+v", c)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	opened := make(chan error)
	go func() { opened <- OpenBrowser(ctx, "http://127.0.0.1:1/?room=lab&token=SECRET") }()
	var saw []byte
	testenv.Eventually(t, "the opener", func() bool {
		saw, _ = os.ReadFile(filepath.Join(bin, "xdg-open.saw"))
		return saw != nil
	})
	cancel()
	must(t, <-opened)
	lines := strings.SplitN(string(saw), "\n", 3)
	_, err := os.Stat(lines[0])
	if strings.Contains(lines[0], "SECRET") || lines[1] != "600" || !strings.Contains(lines[2], "&amp;token=SECRET") || err == nil {
		t.Errorf("the opener saw %q; afterwards: %v", saw, err)
	}
}
