//go:build linux

package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// balancerNginx leaves every time-out at nginx's default.
const balancerNginx = `daemon off; master_process off; pid %[1]s/pid; error_log stderr;
events {}
http {
	access_log off;
	client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
	upstream relay { server %[3]s; server %[4]s; }
	server {
		listen %[2]s;
		location / {
			proxy_pass http://relay;
			proxy_http_version 1.1;
			proxy_set_header Upgrade $http_upgrade;
			proxy_set_header Connection "upgrade";
		}
	}
}`

func startBalancer(t *testing.T, a, b string) (relay string) {
	t.Helper()
	nginx, dir := testenv.Program(t, "nginx"), t.TempDir()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	_ = l.Close()
	config := filepath.Join(dir, "nginx.conf")
	text := fmt.Appendf(nil, balancerNginx, dir, l.Addr(), strings.TrimPrefix(a, "ws://"), strings.TrimPrefix(b, "ws://"))
	if err := os.WriteFile(config, text, 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Start(t, exec.Command(nginx, "-e", "stderr", "-c", config)) //nolint:noctx // Start stops it.
	relay = "ws://" + l.Addr().String()
	awaitRoute(t, relay, "/readyz", `200 {"ready":true`)
	return relay
}

// awaitRoute waits for a reply whose status and body, with a space between them, hold want.
func awaitRoute(t *testing.T, relay, path, want string) {
	t.Helper()
	endpoint := signaling.Endpoint{URL: relay}
	target, _ := endpoint.HTTPURL(path)
	testenv.Eventually(t, path+": "+want, func() bool {
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
		resp, err := endpoint.HTTPClient().Do(req)
		if err != nil {
			return false
		}
		defer func() { _ = resp.Body.Close() }()
		body, _ := io.ReadAll(resp.Body)
		return strings.Contains(fmt.Sprintf("%d %s", resp.StatusCode, body), want)
	})
}

func freeze(t *testing.T, p *testenv.Process) {
	p.Signal(syscall.SIGSTOP)
	t.Cleanup(func() { p.Signal(syscall.SIGCONT) })
}

func TestRelayWithAFrozenNodeBehindNginx(t *testing.T) {
	t.Parallel()
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab")
	bus := startNATS(t)
	frozen, a := u.startRelay("--nats", bus)
	sound, b := u.startRelay("--nats", bus)
	relay := startBalancer(t, a, b)
	u.start("worker", "--name", "gpu1", "--relay", b)
	u.awaitWorker(a, "lab")

	freeze(t, frozen)
	sound.Await(t, "another node is lost")
	// nginx takes turns, so one of two dials in a row goes to the frozen node.
	for range 2 {
		u.run("client", "workers", "--relay", relay)
	}
	u.run("client", "--relay", relay)
	for range 2 {
		end, err := signaling.Endpoint{URL: relay}.Join(t.Context(), "lab", signaling.RoleClient, signaling.NewTicket())
		if err != nil {
			t.Fatal(err)
		}
		_ = end.Close()
	}
}

func TestRelayWithNATSFrozen(t *testing.T) {
	t.Parallel()
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab")
	cmd := exec.Command(testenv.Program(t, "nats-server"), "-a", "127.0.0.1", "-p", "-1") //nolint:noctx // Start stops it.
	nats := testenv.Start(t, cmd)
	bus := nats.Await(t, `client connections on (127.0.0.1:\d+)\n`)
	_, a := u.startRelay("--nats", bus)
	node, b := u.startRelay("--nats", bus)
	u.start("worker", "--name", "gpu1", "--relay", a)
	u.awaitWorker(b, "lab")

	freeze(t, nats)
	// The first client comes while the other node still counts as alive, and the second after that.
	for _, before := range []string{"listening", "another node is lost"} {
		node.Await(t, before)
		client := u.start("client", "--relay", b)
		code, said := client.Wait(t), client.Stderr.String()
		if code != 69 || !strings.Contains(said, "part of the relay is out of reach") || strings.Contains(said, "start one") {
			t.Errorf("exit code %d, with %s", code, said)
		}
	}
	node.Await(t, "NATS does not answer")
	awaitRoute(t, b, "/readyz", `503 {"ready":false,"unreachable":["nats"]}`)
	nats.Signal(syscall.SIGCONT)
	awaitRoute(t, b, "/readyz", "200 ")
	u.awaitWorker(b, "lab")
}

func TestRelayWithPostgreSQLDown(t *testing.T) {
	t.Parallel()
	u, newDatabase := newRelayUser(t), testenv.Postgres(t)
	database, other := newDatabase(t), newDatabase(t)
	parsed, _ := url.Parse(database)
	name := strings.TrimPrefix(parsed.Path, "/")
	allowConnections := func(allow bool) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, "psql"), "-X", "-v", "ON_ERROR_STOP=1", other,
			"-c", fmt.Sprintf("ALTER DATABASE %s ALLOW_CONNECTIONS %t", name, allow),
			"-c", "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '"+name+"'")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	node, relay := u.startRelay("--accounts", "--db", database)
	awaitRoute(t, relay, "/readyz", "200 ")
	allowConnections(false)
	awaitRoute(t, relay, "/readyz", `503 {"ready":false,"unreachable":["database"]}`)
	awaitRoute(t, relay, "/healthz", `200 {"accounts":true,"nodes":1,"status":"degraded"}`)
	node.Await(t, "lost the database")

	// A relay that starts now fails, and its unit starts it again without end.
	if code := u.start("relay", "--listen", "127.0.0.1:0", "--accounts", "--db", database).Wait(t); code == 0 {
		t.Error("a relay without its database ended with 0, which Restart=on-failure takes for final")
	}
	unit, err := os.ReadFile(filepath.Join(testenv.RepoRoot(t), "packaging", "systemd", "sleap-rtc-relay.service"))
	head, service, _ := strings.Cut(string(unit), "[Service]")
	if !strings.Contains(head, "\nStartLimitIntervalSec=0\n") || !strings.Contains(service, "\nRestart=on-failure\nRestartSec=") {
		t.Errorf("the unit gives up: %v\n%s", err, unit)
	}
	allowConnections(true)
	awaitRoute(t, relay, "/readyz", "200 ")
	node.Await(t, "the database is back")
}
