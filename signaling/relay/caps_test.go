package relay

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestASocketsBudget(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		w := dial("/", nil)
		spend := func(budget int) {
			w.sendf(`{"type":"ping"}%s`, strings.Repeat(" ", 24*4<<10)) // It costs 25.
			w.expect(`{"type":"pong"}`)
			for range budget - 25 {
				w.expectNothing()
			}
			w.sendf(`{"type":"ping"}`)
			w.expect(`{"code":"RATE_LIMITED"}`)
		}
		spend(2000)
		time.Sleep(time.Second)
		spend(500)
	})
}

func TestPacketsPastAnAllocationsBacklogAreDropped(t *testing.T) {
	t.Parallel()
	a := newAllocation(nil, grant{}, claim{}, netip.AddrPort{})
	for n := 1; n <= 2049; n++ {
		equal(t, "the packet is kept", a.enqueue(netip.AddrPort{}, []byte("packet")), n <= 2048)
	}
}

func TestASenderWaitsWhileTheWindowBetweenNodesIsFull(t *testing.T) {
	t.Parallel()
	a, _ := startPair(t, Config{})
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		// The notes are for no node, so none is acknowledged.
		var nobody nodeID
		b := newBridge(a.Server, &joinEnd{life: ctx}, nobody)
		b.sent.Store(1<<20 - leastWeight)
		must(t, b.Send([]byte("fills the window")))
		equal(t, "the next one waits until the join ends", b.Send([]byte("waits")), errBridgeBroken)
	})
}
