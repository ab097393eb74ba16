package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// relayUser runs sleap-rtc with one home folder and environment.
type relayUser struct {
	t   *testing.T
	env []string
}

func newRelayUser(t *testing.T, env ...string) relayUser {
	t.Helper()
	testenv.Long(t)
	return relayUser{t, testenv.Env(t.TempDir(), append(env, "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal())...)}
}

func (u relayUser) start(args ...string) *testenv.Process {
	u.t.Helper()
	cmd := exec.Command(testenv.Binary(u.t), args...) //nolint:noctx // Start stops it.
	cmd.Env, cmd.Dir, cmd.Stdin = u.env, u.t.TempDir(), strings.NewReader("\ufeffcorrect horse\r\n")
	return testenv.Start(u.t, cmd)
}

func (u relayUser) run(args ...string) string {
	u.t.Helper()
	p := u.start(args...)
	if code := p.Wait(u.t); code != 0 {
		u.t.Fatalf("%v: exit code %d", args, code)
	}
	return strings.TrimSpace(p.Stdout.String())
}

func (u relayUser) startRelay(args ...string) (p *testenv.Process, url string) {
	u.t.Helper()
	p = u.start(append([]string{"relay", "--listen", "127.0.0.1:0"}, args...)...)
	return p, p.Await(u.t, `listening on (ws://\S+) `)
}

func (u relayUser) awaitWorker(relay, room string) {
	u.t.Helper()
	testenv.Eventually(u.t, "the worker", func() bool {
		p := u.start("client", "workers", "--relay", relay, "--room", room)
		return p.Wait(u.t) == 0 && strings.Contains(p.Stdout.String(), "gpu1")
	})
}

func relayCall(t *testing.T, method, relay, path, body string, header http.Header) (http.Header, string) {
	t.Helper()
	endpoint := signaling.Endpoint{URL: relay}
	target, _ := endpoint.HTTPURL(path)
	req, err := http.NewRequestWithContext(t.Context(), method, target, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	req.Header = header
	resp, err := endpoint.HTTPClient().Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	reply, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode/100 != 2 {
		t.Fatalf("%s %s: %d %s %v", method, path, resp.StatusCode, reply, err)
	}
	return resp.Header, string(reply)
}

func TestRelayAccountsAcrossProcesses(t *testing.T) {
	t.Parallel()
	testenv.EachDatabase(t, map[string]func(*testing.T, string){
		"kill":      relayKeepsAcknowledgedWrites,
		"two nodes": relayNodesActAsOne,
	})
}

func relayKeepsAcknowledgedWrites(t *testing.T, database string) {
	u := newRelayUser(t)
	first, relay := u.startRelay("--accounts", "--db", database)
	token := u.run("register", "user1", "--print-token", "--relay", relay)
	bearer := http.Header{"Authorization": {"Bearer " + token}}
	_, reply := relayCall(t, "POST", relay, "/api/servers", `{"name":"lab"}`, bearer)
	first.Kill()

	var room struct{ ID string }
	if err := json.Unmarshal([]byte(reply), &room); err != nil {
		t.Fatal(err)
	}
	_, relay = u.startRelay("--accounts", "--db", database)
	if _, mine := relayCall(t, "GET", relay, "/api/users/me/servers", "", bearer); !strings.Contains(mine, room.ID) {
		t.Errorf("the room is not in %s", mine)
	}
	if strings.Contains(first.Stderr.String(), token) {
		t.Error("the log holds the token")
	}
}

func relayNodesActAsOne(t *testing.T, database string) {
	u := newRelayUser(t)
	flags := []string{"--accounts", "--db", database, "--nats", startNATS(t)}
	doomed, a := u.startRelay(flags...)
	_, b := u.startRelay(flags...)

	// The worker comes through a load balancer, at first to node a.
	var backend atomic.Pointer[string]
	backend.Store(&a)
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: strings.TrimPrefix(*backend.Load(), "ws://")})
	}})
	t.Cleanup(balancer.Close)
	u.run("register", "user1", "--relay", balancer.URL)
	u.run("login", "user1", "--relay", b)
	room := u.run("room", "create", "lab", "--relay", b)
	u.start("worker", "--room", room, "--name", "gpu1", "--relay", balancer.URL)
	u.awaitWorker(b, room)
	u.run("client", "--room", room, "--relay", b)

	backend.Store(&b)
	doomed.Kill()
	u.awaitWorker(b, room)
	u.run("client", "--room", room, "--relay", b)
}

func TestRelayAccountOfAWorker(t *testing.T) {
	t.Parallel()
	pushed := new(testenv.Buffer)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(pushed, r.Body) }))
	t.Cleanup(endpoint.Close)
	u := newRelayUser(t, "CORS_ALLOWLIST=https://a.example, https://b.example")
	node, relay := u.startRelay("--accounts", "--push-url", endpoint.URL, "--metrics-listen", "127.0.0.1:0")
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	token := u.run("register", "user1", "--print-token")
	room := u.run("room", "create", "lab")
	u.run("room", "expect", "lab", "no-such-tool=1.2")
	for origin, want := range map[string]string{"https://b.example": "https://b.example", "https://c.example": ""} {
		header, _ := relayCall(t, "POST", relay, "/api/users/device-tokens", `{"token":"phone"}`,
			http.Header{"Authorization": {"Bearer " + token}, "Origin": {origin}})
		if got := header.Get("Access-Control-Allow-Origin"); got != want {
			t.Errorf("%s is allowed as %q", origin, got)
		}
	}

	program := testenv.Binary(t)
	u.start("worker", "--room", room, "--name", "gpu1", "--notify", "--allow", program).
		Await(t, `expects no-such-tool 1.2, which this worker lacks`)
	u.awaitWorker(relay, room)
	u.run("client", "run", "--room", room, "--", program, "--version")
	testenv.Eventually(t, "the notice", func() bool { return strings.HasSuffix(pushed.String(), "}") })
	var notice map[string]string
	if err := json.Unmarshal([]byte(pushed.String()), &notice); err != nil ||
		len(notice) != 2 || notice["job"] == "" || notice["state"] == "" {
		t.Errorf("pushed %s", pushed)
	}
	_, metrics := relayCall(t, "GET", node.Await(t, `metrics at (\S+)/metrics`), "/metrics", "", http.Header{})
	if !strings.Contains(metrics, `messages_total{type="offer"}`) {
		t.Errorf("no offers in:\n%s", metrics)
	}
}

// startNATS returns the address of a real nats-server. Port "-1" picks a free one.
func startNATS(t *testing.T) string {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "nats-server"), "-a", "127.0.0.1", "-p", "-1") //nolint:noctx // Start stops it.
	return testenv.Start(t, cmd).Await(t, `client connections on (127.0.0.1:\d+)\n`)
}
