package dashboard

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

func TestMain(m *testing.M) {
	runner.Main()
	goleak.VerifyTestMain(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// machine runs the real binary with a home of its own.
type machine struct {
	t         testing.TB
	home, dir string
	env       []string
}

func newMachine(t testing.TB, env ...string) *machine {
	t.Helper()
	m := &machine{t: t, home: t.TempDir(), dir: t.TempDir()}
	m.env = testenv.Env(m.home, env...)
	return m
}

func (m *machine) start(args ...string) *testenv.Process {
	m.t.Helper()
	cmd := exec.Command(testenv.Binary(m.t), args...) //nolint:noctx // Start stops it.
	cmd.Env, cmd.Dir, cmd.Stdin = m.env, m.dir, strings.NewReader("correct horse\n")
	return testenv.Start(m.t, cmd)
}

func (m *machine) run(args ...string) string {
	m.t.Helper()
	p := m.start(args...)
	if code := p.Wait(m.t); code != 0 {
		m.t.Fatalf("%v: exit code %d", args, code)
	}
	return strings.TrimSpace(p.Stdout.String())
}

func (m *machine) relay(args ...string) string {
	m.t.Helper()
	return m.start(append([]string{"relay", "--listen", "127.0.0.1:0"}, args...)...).Await(m.t, `listening on (ws://\S+) `)
}

// worker serves the machine's folder, and returns once it can be found.
func (m *machine) worker(args ...string) *testenv.Process {
	m.t.Helper()
	p := m.start(append([]string{"worker", "--mount", "data=" + m.dir}, args...)...)
	p.Await(m.t, "registered with the relay")
	return p
}

func (m *machine) dashboard(args ...string) string {
	m.t.Helper()
	return m.start(append([]string{"dashboard", "--listen", "127.0.0.1:0"}, args...)...).Await(m.t, `(http://\S+)\n`)
}

func (m *machine) write(name, content string) {
	m.t.Helper()
	must(m.t, os.WriteFile(filepath.Join(m.dir, name), []byte(content), 0o600))
}

func (m *machine) read(name string) string {
	content, _ := os.ReadFile(filepath.Join(m.dir, name))
	return string(content)
}

// wifi stands between a browser and its host. While off, it serves the page's
// files and leaves each socket unanswered.
type wifi struct {
	// link is the host's link, by way of this.
	link string

	mu  sync.Mutex
	on  context.Context
	off context.CancelFunc
}

func newWifi(t *testing.T, link string) *wifi {
	t.Helper()
	host, err := url.Parse(link)
	must(t, err)
	w := new(wifi)
	w.set(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: host.Host})
	proxy.Transport = &http.Transport{DisableKeepAlives: true}
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		w.mu.Lock()
		on := w.on
		w.mu.Unlock()
		if r.URL.Path == "/ws" {
			if on.Err() != nil {
				<-r.Context().Done()
				return
			}
			r = r.WithContext(on)
		}
		proxy.ServeHTTP(rw, r)
	}))
	t.Cleanup(func() {
		w.set(false)
		server.CloseClientConnections()
		server.Close()
	})
	w.link = server.URL + host.RequestURI()
	return w
}

func (w *wifi) set(on bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if on {
		w.on, w.off = context.WithCancel(context.Background())
	} else {
		w.off()
	}
}

// spyOn returns a way to a relay that records all that is sent to it, with
// WebSocket frames unmasked.
func spyOn(t *testing.T, relay string) (way string, heard *testenv.Buffer) {
	t.Helper()
	heard = new(testenv.Buffer)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: strings.TrimPrefix(relay, "ws://")})
	proxy.Transport = &http.Transport{DisableKeepAlives: true}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		dump, _ := httputil.DumpRequest(r, true)
		_, _ = heard.Write(dump)
		if r.Header.Get("Upgrade") == "" {
			proxy.ServeHTTP(w, r)
			return
		}
		far, _, err := websocket.Dial(r.Context(), relay+r.URL.RequestURI(), nil)
		if err != nil {
			return
		}
		defer func() { _ = far.CloseNow() }()
		near, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		go func() {
			copyFrames(r.Context(), socket{near}, socket{far})
			_ = near.CloseNow()
		}()
		for {
			kind, frame, err := near.Read(r.Context())
			_, _ = heard.Write(frame)
			if err != nil || far.Write(r.Context(), kind, frame) != nil {
				return
			}
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, heard
}
