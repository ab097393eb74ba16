package accounts

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/crypto/bcrypt"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAccounts(t *testing.T) {
	t.Parallel()
	testenv.EachDatabase(t, map[string]func(*testing.T, string){
		"sessions": testSessions, "passwords": testPasswords, "import": testImport, "expiry": testExpiry,
		"bearer": testBearer, "rates": testRates, "bad input": testBadInput,
		"rooms": testRooms, "discovery": testDiscovery, "requests": testRequests, "push": testPush,
		"change of password": testChangePassword, "admin": testAdmin,
	})
}

// user is somebody at a running relay. The zero token is a stranger.
type user struct {
	api.Session
	t         *testing.T
	service   *Service
	url       string
	log       *testenv.Buffer
	forwarded string
}

// start returns a stranger. The relay trusts loopback as a proxy.
func start(t *testing.T, config Config) user {
	t.Helper()
	log := new(testenv.Buffer)
	config.hashCost, config.Logger = bcrypt.MinCost, slog.New(slog.NewTextHandler(log, nil))
	service, server, err := Open(t.Context(), config, relay.Config{
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
	})
	must(t, err)
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	served := make(chan error)
	go func() { served <- server.Serve(t.Context(), l) }()
	t.Cleanup(func() { must(t, errors.Join(<-served, service.Close())) })
	return user{t: t, service: service, url: "http://" + l.Addr().String(), log: log}
}

func (u user) try(route, body string) (status int, header http.Header, reply string) {
	u.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequestWithContext(u.t.Context(), method, u.url+path, strings.NewReader(body))
	must(u.t, err)
	req.Header.Set("X-Forwarded-For", u.forwarded)
	if u.Token != "" {
		req.Header.Set("Authorization", "Bearer "+u.Token)
	}
	resp, err := signaling.Endpoint{URL: u.url}.HTTPClient().Do(req)
	must(u.t, err)
	defer func() { _ = resp.Body.Close() }()
	data, err := io.ReadAll(resp.Body)
	must(u.t, err)
	return resp.StatusCode, resp.Header, string(data)
}

// want calls "METHOD PATH", which must answer with this status.
func (u user) want(status int, route, body string) string {
	u.t.Helper()
	got, _, reply := u.try(route, body)
	if got != status {
		u.t.Fatalf("%s %.100s: got %d %s, want %d", route, body, got, reply, status)
	}
	return reply
}

func credentials(name, password string) string {
	body, _ := json.Marshal(api.Credentials{Username: name, Password: password})
	return string(body)
}

func (u user) register(name string) user {
	u.t.Helper()
	u.Session = decode[api.Session](u.t, u.want(201, "POST "+registerPath, credentials(name, "hunter2hunter2")))
	return u
}

func (u user) login(name string) user {
	u.t.Helper()
	u.Session = decode[api.Session](u.t, u.want(200, "POST "+loginPath, credentials(name, "hunter2hunter2")))
	return u
}

func (u user) createRoom(name string, private bool) string {
	u.t.Helper()
	return decode[api.Room](u.t, u.want(201, "POST /api/servers", fmt.Sprintf(`{"name":%q,"isPrivate":%t}`, name, private))).ID
}

func (u user) endpoint() signaling.Endpoint {
	return signaling.Endpoint{URL: u.url, Token: func(context.Context) (string, error) { return u.Token, nil }}
}

func (u user) enter(room string) *signaling.Client {
	u.t.Helper()
	c, err := signaling.Dial(u.t.Context(), u.endpoint(), signaling.Registration{Room: room})
	must(u.t, err)
	u.t.Cleanup(func() { _ = c.Close() })
	return c
}

func (u user) keptOutOf(room string) {
	u.t.Helper()
	_, err := signaling.Dial(u.t.Context(), u.endpoint(), signaling.Registration{Room: room})
	equal(u.t, "kept out", errors.Is(err, signaling.ErrUnauthorized), true)
}

// thrownOut checks the reason too, which tells a prompt ending from a periodic check.
func thrownOut(t *testing.T, c *signaling.Client, reason string) {
	t.Helper()
	testenv.Eventually(t, "the end of the socket", func() bool { return c.Err() != nil })
	contains(t, c.Err().Error(), reason)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &value))
	return value
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Fatalf("no %q in %s", want, text)
	}
}
