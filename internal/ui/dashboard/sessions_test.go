package dashboard

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker"
)

// counting starts a room, and counts by the worker's log how many connections it has admitted and seen end.
func counting(t *testing.T) (r *roomtest.Room, admitted, ended func() int) {
	t.Helper()
	log := new(testenv.Buffer)
	r = roomtest.Start(t, func(o *worker.Options) {
		o.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	})
	count := func(text string) func() int { return func() int { return strings.Count(log.String(), text) } }
	return r, count("client connected"), count("client left")
}

func TestATabsTransfersShareOneConnection(t *testing.T) {
	t.Parallel()
	r, admitted, _ := counting(t)
	v := startLaptop(t, r)
	const tab = "room=lab&tab=one"
	var uploads sync.WaitGroup
	for i := range 20 {
		uploads.Go(func() { v.want(200, fmt.Sprintf("PUT /api/files?path=%d&%s", i, tab), "data") })
	}
	uploads.Wait()

	must(t, os.WriteFile(filepath.Join(r.Dir, "clip.mp4"), bytes.Repeat([]byte("\x00123456789"), 4<<20), 0o600))
	address := func(route string) string {
		var reply struct{ URL string }
		text, _ := v.want(200, route+"?"+tab, `{"path":"clip.mp4"}`)
		must(t, json.Unmarshal([]byte(text), &reply))
		return reply.URL
	}
	video := address("POST /api/videos")
	for i := range 10 {
		// A player leaves most ranges unfinished.
		ctx, cancel := context.WithCancel(t.Context())
		request, err := http.NewRequestWithContext(ctx, "GET", "http://"+v.address+"/"+video, nil)
		must(t, err)
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		cancel()
		_ = response.Body.Close()
		if got, _ := v.want(206, "GET /"+video, "", "Range", fmt.Sprintf("bytes=%d1-%[1]d3", 1000*i)); got != "123" {
			t.Errorf("range %d has %q", i, got)
		}
	}
	address("POST /api/downloads")
	if got := admitted(); got != 1 {
		t.Errorf("one tab made %d connections, want 1", got)
	}
	v.want(200, "PUT /api/files?path=other&room=lab&tab=two", "data")
	if got := admitted(); got != 2 {
		t.Errorf("two tabs made %d connections, want 2", got)
	}
}

func TestAnUploadThatBreaksOffDoesNotHoldItsFile(t *testing.T) {
	t.Parallel()
	r, admitted, ended := counting(t)
	v := startLaptop(t, r)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", v.address)
	must(t, err)
	const head = "PUT /api/files?path=a&room=lab&tab=one HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n"
	_, err = fmt.Fprintf(conn, head+"Content-Length: 50000000\r\n\r\n%s", v.token, make([]byte, 1<<20))
	must(t, err)
	testenv.Eventually(t, "the connection", func() bool { return admitted() == 1 })
	must(t, conn.Close())
	testenv.Eventually(t, "its end", func() bool { return ended() == 1 })
	v.want(200, "PUT /api/files?path=a&room=lab&tab=two", "data")
}

func TestKeptConnectionsAreFewAndEndWhenIdle(t *testing.T) {
	r, admitted, ended := counting(t)
	t.Cleanup(testenv.Lower(t, &maxKeptSessions, 64, 1))
	v := startLaptop(t, r)
	for i, tab := range []string{"one", "two", "one", "two"} {
		v.want(200, fmt.Sprintf("PUT /api/files?room=lab&path=%d&tab=%s", i, tab), "data")
	}
	testenv.Eventually(t, "one kept connection of three", func() bool { return admitted() == 3 && ended() == 2 })

	t.Cleanup(testenv.Lower(t, &sessionIdle, 5*time.Minute, time.Millisecond))
	v.want(200, "PUT /api/files?room=lab&path=last&tab=one", "data")
	testenv.Eventually(t, "its end", func() bool { return ended() == 3 })
}
