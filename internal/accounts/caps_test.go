package accounts

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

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
		// A window that rolls over during a run lets a few more through.
		taken := 0
		for ; taken < 90; taken++ {
			if status, _, _ := nth(taken).try("POST /api/servers/none/join", ""); status == 429 {
				break
			}
		}
		if taken < 30 || taken == 90 {
			t.Errorf("%s: %d joins were taken", name, taken)
		}
	}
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
