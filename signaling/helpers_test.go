package signaling

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// script is the relay's side of one socket. These tests play relays that are not
// ours; package relay tests the client against the real one.
type script struct {
	t    *testing.T
	ctx  context.Context //nolint:containedctx // It bounds the whole script.
	ws   *websocket.Conn
	path string
}

func (s script) expect(kind string) (m Message) {
	if err := wsjson.Read(s.ctx, s.ws, &m); err != nil || m.Type != kind {
		s.t.Errorf("the relay got %q, %v; want %s", m.Type, err, kind)
	}
	return m
}

func (s script) say(messages ...string) {
	for _, m := range messages {
		_ = s.ws.Write(s.ctx, websocket.MessageText, []byte(m))
	}
}

func admit(s script) {
	s.expect(TypeRegister)
	s.say(`{"type":"registered_auth"}`)
}

// scripted returns a server, not yet started, that plays its part on each socket.
func scripted(t *testing.T, play func(script)) *httptest.Server {
	t.Helper()
	var playing sync.WaitGroup
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		playing.Add(1)
		defer playing.Done()
		ws, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer func() { _ = ws.CloseNow() }()
		ctx, cancel := context.WithTimeout(r.Context(), testenv.Patience)
		defer cancel()
		play(script{t, ctx, ws, r.URL.Path})
		for err == nil {
			_, _, err = ws.Read(ctx)
		}
	}))
	t.Cleanup(func() {
		server.Close()
		playing.Wait()
	})
	return server
}

func dialScript(t *testing.T, reg Registration, play func(script)) *Client {
	t.Helper()
	server := scripted(t, play)
	server.Start()
	token := func(context.Context) (string, error) { return "session", nil }
	c, err := Dial(t.Context(), Endpoint{URL: server.URL + "/prefix", Token: token}, reg)
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// failsWith checks an error's text, which must never hold the password hunter2.
func failsWith(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got the error %v, want %q and no password", err, want)
	}
}
