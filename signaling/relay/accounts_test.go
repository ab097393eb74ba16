package relay

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// ledger is accounts in memory. A token is "USER/SESSION". User1 and user2 belong
// to the room "lab", and user3 to "other".
type ledger struct {
	mu       sync.Mutex
	members  map[string][]string
	revoked  []string
	pushed   []string
	down     bool
	overtake func() // runs once, after Identify has made up its mind
}

func newLedger() *ledger {
	return &ledger{members: map[string][]string{"lab": {"user1", "user2"}, "other": {"user3"}}}
}

func (l *ledger) with(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

func (l *ledger) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, _ = io.WriteString(w, parseHop(r.RemoteAddr).Addr().String())
}

func (l *ledger) Identify(_ context.Context, token string) (session Session, err error) {
	user, _, ok := strings.Cut(token, "/")
	var overtake func()
	l.with(func() {
		overtake, l.overtake = l.overtake, nil
		switch {
		case l.down:
			err = errors.New("the database is down")
		case !ok || slices.Contains(l.revoked, token):
			err = ErrUnknownToken
		}
	})
	if overtake != nil {
		overtake()
	}
	return Session{ID: "id of " + token, UserID: user, Expires: time.Now().Add(10 * time.Minute)}, err
}

func (l *ledger) Member(_ context.Context, user, room string) (yes bool, err error) {
	l.with(func() {
		yes = !l.down && slices.Contains(l.members[room], user)
		if l.down {
			err = errors.New("the database is down")
		}
	})
	return yes, err
}

func (l *ledger) HasSession(_ context.Context, _, id string) (yes bool, _ error) {
	l.with(func() { yes = !slices.Contains(l.revoked, strings.TrimPrefix(id, "id of ")) })
	return yes, nil
}

func (l *ledger) ShareRoom(_ context.Context, a, b string) (yes bool, _ error) {
	l.with(func() {
		for _, members := range l.members {
			yes = yes || slices.Contains(members, a) && slices.Contains(members, b)
		}
	})
	return yes, nil
}

func (l *ledger) Push(_ context.Context, from, to string, message []byte) {
	l.with(func() { l.pushed = append(l.pushed, from+" "+to+" "+string(message)) })
}

func (w *wire) identify(token string) *wire {
	w.t.Helper()
	w.sendf(`{"type":"identify","token":%q}`, token)
	w.expect(`{"type":"identified"}`)
	return w
}

func (n *node) as(token string) signaling.Endpoint {
	relay := n.endpoint()
	relay.Token = func(context.Context) (string, error) { return token, nil }
	return relay
}

func TestIdentifyComesFirst(t *testing.T) {
	t.Parallel()
	accounts := newLedger()
	n := start(t, Config{Accounts: accounts})
	w := n.dial(t)
	for _, step := range [][2]string{
		{`{"type":"register","room_id":"lab","token":"user1/a"}`, `{"type":"auth_required"}`},
		{`{"type":"direct-message","targetUserId":"user1"}`, `{"type":"auth_required"}`},
		{`{"type":"made-up"}`, `{"type":"auth_required"}`},
		{`{"type":"identify","oderId":"user1"}`, `{"type":"auth_required"}`},
		{`{"type":"identify","token":"wrong"}`, `{"type":"auth_error"}`},
		{`{"type":"identify","token":"user1/a","oderId":"user2"}`, `{"type":"auth_error"}`},
		{`{"type":"identify","token":"user1/a","oderId":7}`, `{"type":"auth_error"}`},
		{`{"type":"ping"}`, `{"type":"auth_required"}`},
		{`{"type":"identify","token":"user1/a","oderId":"user1"}`, `{"type":"identified","oderId":"user1"}`},
		{`{"type":"identify","token":"user2/a"}`, `{"type":"auth_error"}`},
		{`{"type":"register","room_id":"other"}`, `{"code":"NOT_A_MEMBER"}`},
		{`{"type":"register","room_id":"lab"}`, `{"type":"registered_auth"}`},
	} {
		w.sendf("%s", step[0])
		w.expect("%s", step[1])
	}

	for token, room := range map[string]string{"": "lab", "wrong": "lab", "user3/a": "lab"} {
		_, err := signaling.Dial(t.Context(), n.as(token), signaling.Registration{Room: room, Discover: &signaling.Filters{}})
		equal(t, "unauthorized with "+token, errors.Is(err, signaling.ErrUnauthorized), true)
	}

	accounts.with(func() { accounts.down = true })
	_, err := signaling.Dial(t.Context(), n.as("user1/a"), signaling.Registration{Room: "lab"})
	contains(t, err.Error(), "try again later")
	equal(t, "an outage counts as a logout", errors.Is(err, signaling.ErrUnauthorized), false)
	equal(t, "the log holds a token", strings.Contains(n.logged.String(), "user1/a"), false)
}

func TestRelayRules(t *testing.T) {
	t.Parallel()
	n := start(t, Config{Accounts: newLedger()})
	checkRules(t, n, n)
}

func checkRules(t *testing.T, a, b *node) {
	t.Helper()
	worker := a.dial(t).identify("user1/w").register("lab", "worker", "gpu1")
	laptop := a.dial(t).identify("user2/a").register("lab", "client", "laptop")
	member := b.dial(t).identify("user1/a")
	outsider := b.dial(t).identify("user3/a").register("other", "client", "outsider")
	for _, c := range []struct {
		from, to      *wire
		kinds, target string
		passes        bool
	}{
		{outsider, laptop, "direct-message direct-call offer answer candidate ice_candidate", `"targetUserId":"user2"`, true},
		{outsider, laptop, "direct-message offer", `"target":"laptop"`, true},
		{outsider, laptop, "server-icon-request server_icon_peer_data peer_message", `"target":"user2"`, false},
		{member, laptop, "server-icon-request server_icon_peer_data", `"target":"user2"`, true},
		{outsider, worker, "offer answer candidate peer_message", `"target":"gpu1"`, false},
		{member, worker, "offer answer candidate", `"target":"gpu1"`, true},
		{worker, member, "answer", `"target":"user1"`, true},
	} {
		for kind := range strings.FieldsSeq(c.kinds) {
			c.from.sendf(`{"type":%q,%s,"sdp":"x","fromUserId":"forged"}`, kind, c.target)
			if !c.passes {
				c.from.expect(`{"type":"error"}`)
				c.to.expectNothing()
			} else if from, _ := c.to.expect(`{"type":%q}`, kind)["fromUserId"].(string); !strings.HasPrefix(from, "user") {
				t.Errorf("%s came from %q", kind, from)
			}
		}
	}

	// Naming the worker's user does not get around its room.
	outsider.sendf(`{"type":"offer","targetUserId":"user1","sdp":"x"}`)
	member.expect(`{"type":"offer","sender":"outsider","fromUserId":"user3"}`)
	outsider.expectNothing()
	worker.expectNothing()

	// Nor can a peer pose as one of another room, or as a user.
	for _, id := range []string{"gpu1", "7c9e6679-7425-40de-944b-e07fc1f90ae7"} {
		outsider.sendf(`{"type":"register","room_id":"other","peer_id":%q}`, id)
		contains(t, string(encode(outsider.next()["peer_id"])), id+"-")
	}
}

func TestDirectMessagesArePushed(t *testing.T) {
	t.Parallel()
	accounts := newLedger()
	n := start(t, Config{Accounts: accounts})
	must(t, signaling.SendDirect(t.Context(), n.as("user1/a"), "", object{"state": "done"}))
	accounts.with(func() {
		equal(t, "pushed", strings.Join(accounts.pushed, "\n"),
			`user1 user1 {"fromUserId":"user1","payload":{"state":"done"},`+
				`"sender":"user1","targetUserId":"user1","type":"direct-message"}`)
	})
	equal(t, "a bad token", errors.Is(signaling.SendDirect(t.Context(), n.as("wrong"), "", 1), signaling.ErrUnauthorized), true)
	contains(t, signaling.SendDirect(t.Context(), start(t, Config{}).endpoint(), "", 1).Error(), "accounts")
}

func TestLogoutAndRemovalEndLiveSockets(t *testing.T) {
	t.Parallel()
	n := start(t, Config{Accounts: newLedger()})
	checkEndings(t, n, n)
}

// checkEndings ends, through node a, what is connected to node b.
func checkEndings(t *testing.T, a, b *node) {
	t.Helper()
	bystander := b.dial(t).identify("user3/z").register("other", "client", "bystander")
	sameUser := b.dial(t).identify("user1/z")
	for token, end := range map[string]func(){
		"user1/x": func() { a.EndSession(t.Context(), "id of user1/x") },
		"user1/y": func() { a.EndMembership(t.Context(), "user1", "lab") },
		"user2/y": func() { a.EndMembership(t.Context(), "", "lab") },
	} {
		c := joinAt(t, b.as(token), "lab")
		mustAllocate(t, viaWebSocket(b.endpoint()), c)
		end()
		_, err := c.Recv(t.Context())
		equal(t, token+" is refused", errors.Is(err, signaling.ErrUnauthorized), true)
		testenv.Eventually(t, "the end of the allocation", func() bool { return b.allocations.count() == 0 })
		if _, err := allocate(t, viaUDP(a), credentialsOf(c)); err == nil {
			t.Errorf("the TURN credentials of %s still work", token)
		}
	}
	bystander.expectNothing()
	sameUser.expectNothing()
}

func TestALogoutThatOvertakesIdentifyIsNotMissed(t *testing.T) {
	t.Parallel()
	accounts := newLedger()
	n := start(t, Config{Accounts: accounts})
	accounts.with(func() {
		accounts.overtake = func() {
			accounts.with(func() { accounts.revoked = []string{"user1/a"} })
			n.EndSession(t.Context(), "id of user1/a")
		}
	})
	w := n.dial(t)
	w.sendf(`{"type":"identify","token":"user1/a"}`)
	w.expect(`{"type":"auth_error"}`)
	w.expectClose(websocket.StatusPolicyViolation)
}

func TestSessionsEndInTime(t *testing.T) {
	t.Parallel()
	// Each returns the last message that the socket is to get, and when.
	for name, act := range map[string]func(*wire, *ledger) (string, time.Duration){
		"expiry": func(*wire, *ledger) (string, time.Duration) { return "AUTH_ERROR", 10 * time.Minute },
		"renewal": func(w *wire, _ *ledger) (string, time.Duration) {
			time.Sleep(10 * time.Second)
			w.identify("user1/b").expect(`{"type":"ice_servers"}`)
			return "AUTH_ERROR", 10*time.Minute + 10*time.Second
		},
		"outage": func(_ *wire, l *ledger) (string, time.Duration) {
			l.with(func() { l.down = true })
			return "AUTH_ERROR", 10 * time.Minute
		},
		"unannounced logout": func(_ *wire, l *ledger) (string, time.Duration) {
			l.with(func() { l.revoked = []string{"user1/a"} })
			return "AUTH_ERROR", 75 * time.Second
		},
		"a new token after a removal": func(w *wire, l *ledger) (string, time.Duration) {
			l.with(func() { delete(l.members, "lab") })
			time.Sleep(16 * time.Second)
			w.identify("user1/b").expect(`{"type":"ice_servers"}`)
			return "NOT_A_MEMBER", 75 * time.Second
		},
		"unannounced removal": func(_ *wire, l *ledger) (string, time.Duration) {
			l.with(func() { delete(l.members, "lab") })
			return "NOT_A_MEMBER", 75 * time.Second
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				accounts := newLedger()
				_, dial := startInBubble(t, Config{Accounts: accounts})
				began, w := time.Now(), dial("/", nil).identify("user1/a").register("lab", "worker", "gpu1")
				code, after := act(w, accounts)
				w.expect(`{"code":%q}`, code)
				equal(t, "time", time.Since(began), after)
				w.expectClose(websocket.StatusPolicyViolation)
			})
		})
	}
}

func TestAccountRoutesSeeTheRealClient(t *testing.T) {
	t.Parallel()
	for proxy, want := range map[string]string{"127.0.0.1/32": "192.0.2.1", "10.0.0.0/8": "127.0.0.1"} {
		n := start(t, Config{Accounts: newLedger(), TrustedProxies: []netip.Prefix{netip.MustParsePrefix(proxy)}})
		_, _, body := n.request(t, "GET", "/api/servers", http.Header{"X-Forwarded-For": {"192.0.2.1"}})
		equal(t, "client", body, want)
	}
}
