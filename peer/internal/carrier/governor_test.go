package carrier

import (
	"context"
	"io"
	"sync/atomic"
	"testing"
	"time"
)

const ms = time.Millisecond

// simulatedLink answers a number of lanes with a round trip and a rate in bytes a second.
type simulatedLink func(lanes int) (roundTrip time.Duration, rate float64)

// govern returns the mean width over the second half of a minute.
func govern(shortest time.Duration, link simulatedLink) float64 {
	const step, steps = 150 * ms, 400
	g := governor{width: 1, shortest: shortest, patience: firstPatience}
	sum := 0
	for i := range steps {
		roundTrip, rate := link(g.width)
		g.step(step, roundTrip, rate, MaxDirectLanes)
		if i >= steps/2 {
			sum += g.width
		}
	}
	return float64(sum) / (steps / 2)
}

func TestGovernor(t *testing.T) {
	for name, c := range map[string]struct {
		shortest    time.Duration
		link        simulatedLink
		least, most float64
	}{
		"random loss": {40 * ms, func(lanes int) (time.Duration, float64) { return 41 * ms, float64(lanes) * 800e3 }, 16, 16},
		"a full link": {40 * ms, func(int) (time.Duration, float64) { return 65 * ms, 3e6 }, 1, 1},
		"a link that one lane nearly fills": {40 * ms, func(lanes int) (time.Duration, float64) {
			return time.Duration(10+30*lanes) * ms, 6e6
		}, 1, 1.1},
		"loss on a link that four lanes fill": {40 * ms, func(lanes int) (time.Duration, float64) {
			return max(40, time.Duration(10*lanes)) * ms, min(4, float64(lanes)) * 800e3
		}, 4, 4.2},
		"a long, fast link":                       {40 * ms, func(int) (time.Duration, float64) { return 60 * ms, 100e6 }, 4, 4},
		"the next rack":                           {ms / 5, func(int) (time.Duration, float64) { return ms, 300e6 }, 1, 1},
		"the next rack, after a slow first reply": {9 * ms, func(int) (time.Duration, float64) { return ms, 300e6 }, 1, 1},
		"a source that drips":                     {40 * ms, func(int) (time.Duration, float64) { return 40 * ms, 50e3 }, 1, 1},
	} {
		if got := govern(c.shortest, c.link); got < c.least || got > c.most {
			t.Errorf("%s: %.2f lanes, want %g to %g", name, got, c.least, c.most)
		}
	}
}

func TestOnlyAFastStartUsesTheLanesThatWereDialledAhead(t *testing.T) {
	const roundTrip = 40 * ms
	for perRoundTrip, wantWidth := range map[int]int{240 << 10: 1, 480 << 10: 6} {
		inBubble(t, func(t *testing.T, client, worker *Carrier) {
			join(client, worker, 0)
			var dialled atomic.Int32
			ping := func(context.Context) error {
				time.Sleep(roundTrip)
				return nil
			}
			go client.Govern(ping, func(context.Context, bool) (Lane, error) {
				dialled.Add(1)
				near, far := lanePair(0)
				worker.Add(far)
				return near, nil
			})
			near, far := streamPair(t, client, worker)
			go func() { _, _ = io.Copy(io.Discard, far) }()
			for range 6 {
				_, err := near.Write(make([]byte, perRoundTrip))
				check(t, err)
				time.Sleep(roundTrip)
			}
			client.bond.mu.Lock()
			defer client.bond.mu.Unlock()
			if dialled.Load() != 5 || client.bond.width != wantWidth {
				t.Errorf("at %d bytes a round trip, %d more lanes and a width of %d", perRoundTrip, dialled.Load(), client.bond.width)
			}
		})
	}
}

func TestASharedTCPLaneTakesWhatSlowStartWouldSend(t *testing.T) {
	var f flight
	for _, want := range []int{12, 24, 48, 96, 192, 384, 768, 1536, 2048, 2048} {
		room := f.sharedTCPRoom()
		f.send(time.Now(), room)
		if room != want<<10 || f.sharedTCPRoom() != 0 {
			t.Fatalf("room for %d bytes and then %d, want %d KiB and then none", room, f.sharedTCPRoom(), want)
		}
		f.acknowledge(time.Now(), f.sent)
	}
}
