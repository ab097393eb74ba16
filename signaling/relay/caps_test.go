package relay

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go"
)

func TestASocketsBudget(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		w := dial("/", nil)
		spend := func(budget int) {
			w.sendf("%s", pingOfSize(4<<10-1)) // It costs 1.
			w.expect(`{"type":"pong"}`)
			w.sendf("%s", pingOfSize(96<<10)) // It costs 25.
			w.expect(`{"type":"pong"}`)
			for range budget - 26 {
				w.expectNothing()
			}
			w.sendf(`{"type":"ping"}`)
			w.expect(`{"code":"RATE_LIMITED"}`)
		}
		spend(2000)
		time.Sleep(time.Second)
		spend(500)

		_, dial = startInBubble(t, Config{Accounts: newLedger()})
		w = dial("/", nil).identify("user1/a") // It costs 1, and 10 for the look-up.
		spend(2000 - 11)
	})
}

func pingOfSize(size int) string {
	const ping = `{"type":"ping"}`
	return ping + strings.Repeat(" ", size-len(ping))
}

func TestPacketsPastAnAllocationsBacklogAreDropped(t *testing.T) {
	t.Parallel()
	a := newAllocation(nil, grant{}, claim{}, netip.AddrPort{})
	for n := 1; n <= 2049; n++ {
		equal(t, "the packet is kept", a.enqueue(netip.AddrPort{}, []byte("packet")), n <= 2048)
	}
}

// bridgeToNowhere returns a bridge whose notes all fail with nats.ErrInvalidConnection. Its join ends after a minute.
func bridgeToNowhere(t *testing.T) *bridge {
	s, err := New(Config{})
	must(t, err)
	s.bus.Store(new(bus))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	var nobody nodeID
	return newBridge(s, &joinEnd{ctx: ctx, cancel: cancel}, nobody)
}

func TestASenderWaitsWhileTheWindowBetweenNodesIsFull(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := bridgeToNowhere(t)
		b.sent.Store(1<<20 - 8<<10)
		equal(t, "one byte too many waits until the join ends", b.Send(make([]byte, 8<<10+1)), errBridgeBroken)
		equal(t, "what fills the window goes to the bus", b.Send(make([]byte, 8<<10)), nats.ErrInvalidConnection)
	})
}

func TestAJoinBreaksWhenItsOtherNodeIsSilent(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		bridgeToNowhere(t).watch()
		// The silence is looked at every 2 s.
		equal(t, "time until the join breaks", time.Since(began), 10*time.Second+2*time.Second)
	})
}
