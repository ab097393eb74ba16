package relay

import (
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func recheckOften(l *limits) { l.recheck = 20 * time.Millisecond }

func TestAnAllocationIsCheckedAgain(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*ledger){
		"logout":  func(l *ledger) { l.revoked = []string{"user1/a"} },
		"removal": func(l *ledger) { l.members["lab"] = []string{"user2"} },
	} {
		t.Run(name, func(t *testing.T) {
			accounts := newLedger()
			n := start(t, Config{Accounts: accounts}, recheckOften)
			leaver, stayer := joinAt(t, n.as("user1/a"), "lab"), joinAt(t, n.as("user2/a"), "lab")
			overUDP := mustAllocate(t, viaUDP(n), leaver)
			tunnelled := mustAllocate(t, viaWebSocket(n.endpoint()), leaver)
			kept := mustAllocate(t, viaUDP(n), stayer)
			must(t, leaver.Close()) // A client needs no socket once it is connected.

			accounts.with(func() { accounts.down = true })
			testenv.Eventually(t, "a failed check", func() bool { return strings.Contains(n.logged.String(), "unavailable") })
			exchangePackets(t, overUDP, tunnelled)
			equal(t, "allocations during an outage", n.allocations.count(), 3)

			accounts.with(func() {
				accounts.down = false
				end(accounts)
			})
			testenv.Eventually(t, "the end of the allocations", func() bool { return n.allocations.count() == 1 })
			if _, err := allocate(t, viaUDP(n), credentialsOf(leaver)); err == nil {
				t.Error("the credentials still work")
			}
			exchangePackets(t, kept, mustAllocate(t, viaUDP(n), stayer))
			testenv.Eventually(t, "the end of the tunnel", func() bool { return n.gate.count() == 1 })
		})
	}
}

// The node has the usual minute between checks, so only the first check can have ended it in time.
func TestOldCredentialsAreCheckedAtOnceOnAnotherNode(t *testing.T) {
	t.Parallel()
	accounts := newLedger()
	a, b := startPair(t, Config{Accounts: accounts})
	leaver := joinAt(t, a.as("user1/a"), "lab")
	a.stop()
	accounts.with(func() { delete(accounts.members, "lab") })
	began := time.Now()
	mustAllocate(t, viaUDP(b), leaver)
	testenv.Eventually(t, "the end of the allocation", func() bool { return b.allocations.count() == 0 })
	equal(t, "ended before the periodic check", time.Since(began) < b.limits.recheck, true)
}

func TestAnAllocationThatCannotBeCheckedEndsWithItsCredentials(t *testing.T) {
	t.Parallel()
	n := start(t, Config{Accounts: newLedger()}, recheckOften)
	for expires, want := range map[time.Duration]bool{-time.Second: false, time.Hour: true} {
		g := grant{expires: time.Now().Add(expires), node: n.nodes.self, room: roomTag("lab")}
		a := newAllocation(n.allocations, g, claim{}, parseHop("240.0.0.1:1024"))
		n.quotas.take(a.claim)
		n.allocations.watchers.Go(func() { n.watchAllocation(n.allocations.ctx, a) })
		if !want {
			<-a.closed
			continue
		}
		select {
		case <-a.closed:
			t.Error("closed while its credentials were good")
		case <-time.After(3 * n.limits.recheck):
		}
	}
}

func TestATURNUserNameHidesItsHolderAndFits(t *testing.T) {
	t.Parallel()
	s, err := New(Config{})
	must(t, err)
	id := "7c9e6679-7425-40de-944b-e07fc1f90ae7"
	for room, sealed := range map[string]bool{id: true, strings.Repeat("r", maxName): false} {
		username, _ := s.credentials.issue(&entry{Node: s.nodes.self, Socket: 1 << 63, User: id, Session: id, Room: room})
		g, ok := parseGrant(username)
		equal(t, "parses and fits", ok && len(username) <= maxTURNUsername, true)
		equal(t, "shows an id", strings.Contains(username, id), false)
		who, known := unsealAccess(g.sealed, s.nodes.key)
		equal(t, "can be checked", known && who == access{id, id, room}, sealed)
	}
}
