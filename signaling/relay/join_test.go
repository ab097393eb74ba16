package relay

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

func openEnd(t *testing.T, relay signaling.Endpoint, room, role, ticket string) net.Conn {
	t.Helper()
	conn, err := relay.Join(t.Context(), room, role, ticket)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return conn
}

// openPair returns two ends that have met.
func openPair(t *testing.T, a, b signaling.Endpoint) (client, worker net.Conn) {
	t.Helper()
	ticket := signaling.NewTicket()
	client = openEnd(t, a, "lab", signaling.RoleClient, ticket)
	_, err := client.Write([]byte("early"))
	must(t, err)
	worker = openEnd(t, b, "lab", signaling.RoleWorker, ticket)
	expectBytes(t, worker, "early")
	return client, worker
}

func expectBytes(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	must(t, err)
	equal(t, "bytes", string(got), want)
}

func expectBreak(t *testing.T, conn net.Conn) {
	t.Helper()
	got, err := io.ReadAll(conn)
	if len(got) > 0 || err == nil || errors.Is(err, io.EOF) || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("read %.40q and %v, want a broken stream", got, err)
	}
}

func expectRefusal(t *testing.T, relay signaling.Endpoint, room, role, ticket, code string) {
	t.Helper()
	_, err := relay.Join(t.Context(), room, role, ticket)
	if refused, ok := errors.AsType[*signaling.RelayError](err); !ok || refused.Code != code {
		t.Fatalf("got %v, want %s", err, code)
	}
}

// onOneAndTwoNodes runs check with both ends on one node, and then across NATS.
func onOneAndTwoNodes(t *testing.T, config func() Config, check func(t *testing.T, a, b *node)) {
	t.Parallel()
	t.Run("one node", func(t *testing.T) {
		n := start(t, config())
		check(t, n, n)
	})
	t.Run("two nodes", func(t *testing.T) {
		a, b := startPair(t, config())
		check(t, a, b)
	})
}

func openRelay() Config { return Config{} }

// checkEcho sends writes of many sizes there and back, and ends in order.
func checkEcho(t *testing.T, client, worker net.Conn) {
	t.Helper()
	sent := make([]byte, 4<<20)
	_, _ = rand.Read(sent)
	var group errgroup.Group
	group.Go(func() error {
		_, err := io.CopyN(worker, worker, int64(len(sent)))
		return errors.Join(err, worker.Close())
	})
	group.Go(func() error {
		for rest, size := sent, 1; len(rest) > 0; size *= 2 {
			n, err := client.Write(rest[:min(size, len(rest))])
			if err != nil {
				return err
			}
			rest = rest[n:]
		}
		return nil
	})
	got, err := io.ReadAll(client)
	must(t, errors.Join(err, group.Wait()))
	equal(t, "the echo is whole", bytes.Equal(got, sent), true)
}

func awaitNoJoins(t *testing.T, nodes ...*node) {
	t.Helper()
	for _, n := range nodes {
		testenv.Eventually(t, "the release of the ends", func() bool {
			n.quotas.mu.Lock()
			defer n.quotas.mu.Unlock()
			return n.joins.count()+n.quotas.node.total+len(n.quotas.byRoom) == 0
		})
	}
}

func TestJoinCarriesBytesBothWays(t *testing.T) {
	onOneAndTwoNodes(t, openRelay, func(t *testing.T, a, b *node) {
		equal(t, "announced", joinAt(t, a.endpoint(), "lab").CanJoin(), true)
		client, worker := openPair(t, a.endpoint(), b.endpoint())
		contains(t, a.scrape(t), "sleap_rtc_relay_join_bytes_total 5\n")
		checkEcho(t, client, worker)
		awaitNoJoins(t, a, b)
	})
}

func TestEndsThatComeAtOnceMeet(t *testing.T) {
	onOneAndTwoNodes(t, openRelay, func(t *testing.T, a, b *node) {
		var group errgroup.Group
		for range 40 {
			ticket := signaling.NewTicket()
			for role, n := range map[string]*node{signaling.RoleClient: a, signaling.RoleWorker: b} {
				group.Go(func() error {
					conn, err := n.endpoint().Join(t.Context(), "Labor für Mäuse/1 + 2", role, ticket)
					if err != nil {
						return err
					}
					defer func() { _ = conn.Close() }()
					_, errWrite := io.WriteString(conn, ticket)
					got := make([]byte, len(ticket))
					if _, err := io.ReadFull(conn, got); err != nil || string(got) != ticket {
						return errors.Join(errors.New("not joined to its own partner"), err)
					}
					return errWrite
				})
			}
		}
		must(t, group.Wait())
		awaitNoJoins(t, a, b)
	})
}

func TestAReaderThatStallsHoldsBackOnlyItsWriter(t *testing.T) {
	onOneAndTwoNodes(t, openRelay, func(t *testing.T, a, b *node) {
		client, worker := openPair(t, a.endpoint(), b.endpoint())
		const total = 96 << 20 // more than the kernel buffers on the way
		var written atomic.Int64
		go func() {
			block := make([]byte, 1<<20)
			for written.Load() < total {
				if _, err := client.Write(block); err != nil {
					return
				}
				written.Add(int64(len(block)))
			}
			_ = client.Close()
		}()
		before := int64(-1)
		for before != written.Load() {
			before = written.Load()
			time.Sleep(200 * time.Millisecond)
		}
		equal(t, "the writer is held back", written.Load() < total, true)
		otherClient, otherWorker := openPair(t, a.endpoint(), b.endpoint())
		checkEcho(t, otherClient, otherWorker)

		// Bytes in the other direction, which the client never reads, must not cost the last ones.
		_, err := worker.Write(make([]byte, 300<<10))
		must(t, err)
		got, err := io.Copy(io.Discard, worker)
		must(t, err)
		equal(t, "bytes", got, total)
	})
}

func TestATicketJoinsOneRoomOnce(t *testing.T) {
	t.Parallel()
	n := start(t, Config{}, func(l *limits) { l.introduction = time.Second })
	relay, ticket := n.endpoint(), signaling.NewTicket()
	stranger := openEnd(t, relay, "other", signaling.RoleWorker, ticket)
	client := openEnd(t, relay, "lab", signaling.RoleClient, ticket)
	expectRefusal(t, relay, "lab", signaling.RoleClient, ticket, signaling.CodeInvalidMessage)
	worker := openEnd(t, relay, "lab", signaling.RoleWorker, ticket)
	expectRefusal(t, relay, "lab", signaling.RoleWorker, ticket, signaling.CodeInvalidMessage)
	expectBreak(t, stranger)
	checkEcho(t, client, worker)
	awaitNoJoins(t, n)
	expectRefusal(t, relay, "lab", signaling.RoleWorker, ticket, signaling.CodeInvalidMessage)
	equal(t, "the log holds the ticket", strings.Contains(n.logged.String(), ticket), false)
}

func TestJoinRefusesBadRequests(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	good := signaling.NewTicket()
	for _, bad := range [][3]string{
		{"", "client", good},
		{"a\nb", "client", good},
		{"lab", "", good},
		{"lab", "admin", good},
		{"lab", "client", strings.Repeat("x", 15)},
		{"lab", "client", strings.Repeat("x", 257)},
	} {
		expectRefusal(t, n.endpoint(), bad[0], bad[1], bad[2], signaling.CodeInvalidMessage)
	}
	openEnd(t, n.endpoint(), "lab", "client", strings.Repeat("x", 16))
	openEnd(t, n.endpoint(), "lab", "client", strings.Repeat("x", 256))
	equal(t, "no headers", n.upgradeStatus(t, "/join", nil), http.StatusBadRequest)
}

func TestJoinsShareTheQuotaOfTURN(t *testing.T) {
	t.Parallel()
	n := start(t, Config{}, func(l *limits) { l.sourceQuota = 2 })
	c := joinAt(t, n.endpoint(), "lab")
	allocation := mustAllocate(t, viaUDP(n), c)
	openEnd(t, n.endpoint(), "lab", signaling.RoleClient, signaling.NewTicket())
	contains(t, n.scrape(t), "sleap_rtc_relay_join_ends 1\n")
	expectRefusal(t, n.endpoint(), "other", signaling.RoleWorker, signaling.NewTicket(), signaling.CodeRateLimited)
	must(t, allocation.Close())
	testenv.Eventually(t, "the release", func() bool { return n.allocations.count() == 0 })
	openEnd(t, n.endpoint(), "other", signaling.RoleWorker, signaling.NewTicket())
	_, err := allocate(t, viaUDP(n), credentialsOf(c))
	equal(t, "an allocation past the quota fails", err != nil, true)
}

func TestJoinNeedsMembershipAndEndsWithIt(t *testing.T) {
	onOneAndTwoNodes(t, func() Config { return Config{Accounts: newLedger()} }, func(t *testing.T, a, b *node) {
		for token, code := range map[string]string{
			"":        signaling.CodeAuthRequired,
			"wrong":   signaling.CodeAuthError,
			"user3/a": signaling.CodeNotAMember,
		} {
			expectRefusal(t, a.as(token), "lab", signaling.RoleClient, signaling.NewTicket(), code)
		}
		for _, revoke := range []func(){
			func() { b.EndSession(t.Context(), "id of user1/a") },
			func() { a.EndMembership(t.Context(), "user2", "lab") },
			func() { a.EndMembership(t.Context(), "", "lab") },
		} {
			client, worker := openPair(t, a.as("user1/a"), b.as("user2/a"))
			revoke()
			expectBreak(t, client)
			expectBreak(t, worker)
		}
	})
}

func TestJoinNoticesALogoutThatItMissed(t *testing.T) {
	t.Parallel()
	accounts := newLedger()
	n := start(t, Config{Accounts: accounts}, func(l *limits) { l.recheck = 20 * time.Millisecond })
	logOut := func(token string) { accounts.with(func() { accounts.revoked = append(accounts.revoked, token) }) }
	accounts.with(func() {
		accounts.overtake = func() {
			logOut("user1/raced")
			n.EndSession(t.Context(), "id of user1/raced")
		}
	})
	expectRefusal(t, n.as("user1/raced"), "lab", signaling.RoleClient, signaling.NewTicket(), signaling.CodeAuthError)

	_, worker := openPair(t, n.as("user1/a"), n.as("user2/a"))
	logOut("user1/a")
	expectBreak(t, worker)
}

func TestAJoinBreaksWithItsNode(t *testing.T) {
	onOneAndTwoNodes(t, openRelay, func(t *testing.T, a, b *node) {
		client, worker := openPair(t, a.endpoint(), b.endpoint())
		a.stop()
		expectBreak(t, client)
		expectBreak(t, worker)
	})
}

func TestAJoinBreaksWhenTheBusLosesNotes(t *testing.T) {
	t.Parallel()
	bus, port := startNATS(t, "-1")
	impatient := func(l *limits) { l.bridgeSilence = time.Second }
	a, b := start(t, Config{NATS: natsURL(port)}, impatient), start(t, Config{NATS: natsURL(port)}, impatient)
	a.awaitHealth(t, `"nodes":2`)
	b.awaitHealth(t, `"nodes":2`)

	client, worker := openPair(t, a.endpoint(), b.endpoint())
	a.joins.mu.Lock()
	for _, end := range a.joins.ends {
		end.far.(*bridge).sent.Add(leastWeight) // as if a note had been published and lost
	}
	a.joins.mu.Unlock()
	_, _ = client.Write([]byte("after the gap"))
	expectBreak(t, worker)

	client, worker = openPair(t, a.endpoint(), b.endpoint())
	bus.Kill()
	expectBreak(t, client)
	expectBreak(t, worker)
}
