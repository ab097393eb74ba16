package accounts

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAPageOfRoomsHasItsBounds(t *testing.T) {
	t.Parallel()
	stranger := start(t, Config{Database: filepath.Join(t.TempDir(), "accounts.db")})
	contains(t, stranger.want(200, "GET /api/servers", ""), `"limit":50,`)
	contains(t, stranger.want(200, "GET /api/servers?limit=201", ""), `"limit":200,`)
}

func TestJoinsAreCountedByUserAndByAddress(t *testing.T) {
	t.Parallel()
	stranger := start(t, Config{Database: filepath.Join(t.TempDir(), "accounts.db")})
	roamer := stranger.register("roamer")
	var lab []user
	for i := range 4 {
		lab = append(lab, stranger.register(fmt.Sprint("user", i)))
	}
	for name, nth := range map[string]func(int) user{
		"one user at many addresses": func(n int) user {
			roamer.forwarded = fmt.Sprint("192.0.2.", n+1)
			return roamer
		},
		"many users at one address": func(n int) user { return lab[n%len(lab)] },
	} {
		t.Run(name, func(t *testing.T) { checkRate(t, nth, "POST /api/servers/none/join", 30, time.Minute) })
	}
}

// checkRate has the nth user send the nth request, until one is refused. A window that rolls
// over meanwhile lets a few more through, so the exact limit is read from the refusal.
func checkRate(t *testing.T, nth func(int) user, route string, limit int, window time.Duration) {
	t.Helper()
	for n := range 3 * limit {
		status, header, _ := nth(n).try(route, "junk")
		if status == 429 {
			equal(t, fmt.Sprint(route, " refused after ", n), n >= limit, true)
			equal(t, "the limit", header.Get("X-RateLimit-Limit"), fmt.Sprint(limit))
			equal(t, "Retry-After", header.Get("Retry-After"), fmt.Sprint(window.Seconds()))
			return
		}
	}
	t.Fatalf("%s is not limited", route)
}

func TestPushesPastTheBacklogAreDropped(t *testing.T) {
	t.Parallel()
	log := new(testenv.Buffer)
	p := &pusher{queue: make(chan push, pushBacklog), log: slog.New(slog.NewTextHandler(log, nil))}
	for sender := range 1025 {
		p.enqueue(strconv.Itoa(sender), "user1", []byte("{}"))
	}
	equal(t, "dropped", strings.Count(log.String(), "dropped"), 1)
}
