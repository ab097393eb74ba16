package e2e

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func TestAccountsEndSocketsOnAnotherNode(t *testing.T) {
	t.Parallel()
	u, member := newRelayUser(t), newRelayUser(t)
	flags := []string{"--accounts", "--db", testenv.Postgres(t)(t), "--nats", startNATS(t)}
	_, a := u.startRelay(flags...)
	_, b := u.startRelay(flags...)
	u.run("register", "user1", "--relay", a)
	token := member.run("register", "user2", "--print-token", "--relay", a)
	room := u.run("room", "create", "lab", "--relay", a)

	// The reason tells a prompt ending from the periodic check of a session.
	endedBy := func(reason string, act func()) {
		t.Helper()
		member.run("room", "join", room, "--relay", a)
		other := signaling.Endpoint{URL: b, Token: func(context.Context) (string, error) { return token, nil }}
		socket, err := signaling.Dial(t.Context(), other, signaling.Registration{Room: room})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = socket.Close() }()
		act()
		testenv.Eventually(t, "the end of the socket", func() bool { return socket.Err() != nil })
		if !strings.Contains(socket.Err().Error(), reason) {
			t.Errorf("ended with %v, want %q", socket.Err(), reason)
		}
	}
	endedBy("not a member", func() { u.run("room", "remove-member", room, "user2", "--relay", a) })
	endedBy("logged out", func() {
		relayCall(t, "POST", a, "/api/users/logout", "", http.Header{"Authorization": {"Bearer " + token}})
	})
}

func TestAccountsWorkerWaitsToLookUpItsRoom(t *testing.T) {
	t.Parallel()
	u := newRelayUser(t)
	_, relay := u.startRelay("--accounts")
	var down atomic.Bool
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: strings.TrimPrefix(relay, "ws://")})
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	u.run("register", "user1", "--relay", front.URL)
	room := u.run("room", "create", "lab", "--relay", front.URL)

	down.Store(true)
	u.start("worker", "--room", "lab", "--name", "gpu1", "--relay", front.URL).Await(t, "waiting to look up room lab")
	down.Store(false)
	u.awaitWorker(front.URL, room)
}
