package carrier

import (
	"context"
	"errors"
	"slices"
	"time"
)

const (
	// pingGap is the pause between two pings, and idleGap that between two looks at a quiet carrier.
	pingGap = 10 * time.Millisecond
	idleGap = 100 * time.Millisecond
	// pingsPerStep are judged by their shortest, so that a lost or late one means nothing.
	pingsPerStep = 3

	// A round trip shows a queue if it is over the shortest by leastQueue and by an eighth.
	leastQueue = 5 * time.Millisecond
	// nearby is a round trip so short that one lane recovers from any loss in time.
	nearby = 5 * time.Millisecond
	// A lane needs some ten round trips to gather speed. So on any longer path fastWidth lanes are
	// dialled at once, and are used as soon as the first moves fastStart bytes in a round trip.
	// On a slower link they would overrun it, and leave each with too small a share.
	fastWidth       = 6
	fastStart       = 400 << 10
	startRoundTrips = 5
	// The lanes double after firstPatience with no queue. Each queue doubles that wait, up to longestPatience.
	firstPatience   = 125 * time.Millisecond
	longestPatience = 8 * time.Second

	// busyRate, in bytes a second for each lane, is the least at which more lanes could help.
	busyRate = 64 << 10
	// laneWindow is what one lane is expected to keep in flight. Systems cap a TCP flow at a few
	// times this, so on a long, fast link further lanes take nothing from other flows.
	laneWindow = 1 << 20
)

// governor decides how many lanes to use. Random loss slows a lane and leaves the round trip
// alone, while a full link makes it longer. So lanes are added only while there is no queue.
type governor struct {
	width    int
	shortest time.Duration
	patience time.Duration
	// calm is how long there has been neither a queue nor a change.
	calm     time.Duration
	lastRate float64
}

// step takes the round trip and the rate, in bytes a second, of the time that has elapsed.
func (g *governor) step(elapsed, roundTrip time.Duration, rate float64, most int) {
	g.shortest = min(g.shortest, roundTrip)
	inFlight := int(rate * g.shortest.Seconds())
	gatheringSpeed := rate > 2*g.lastRate
	g.lastRate = rate
	switch {
	case g.shortest <= nearby:
		g.width = 1
	case roundTrip-g.shortest > max(leastQueue, g.shortest/8):
		if g.calm > 0 || g.width > 1 {
			g.patience = min(2*g.patience, longestPatience)
		}
		g.width /= 2
		g.calm = 0
	case !gatheringSpeed && rate >= float64(g.width*busyRate) && inFlight < g.width*laneWindow/2:
		g.calm += elapsed
		if g.calm >= g.patience {
			g.width *= 2
			g.calm = 0
		}
	}
	g.width = min(max(g.width, 1+inFlight/laneWindow), most)
}

// Govern adapts the number of lanes, in both directions, until the carrier ends. The client
// runs it. ping must cross the same link but no lane, whose own buffers would show as a queue.
// dial opens one more lane. After a failure the carrier makes do with those it has.
func (c *Carrier) Govern(ping func(context.Context) error, dial func(ctx context.Context, direct bool) (Lane, error)) {
	first, err := c.shortestPing(ping, 1)
	if err != nil {
		return
	}
	dialled := map[bool]int{}
	dialUpTo := func(width int) {
		_, lanes, direct := c.bond.state()
		dialled[direct] = max(dialled[direct], lanes)
		for dialled[direct] < width {
			dialled[direct]++
			go c.addDialled(dial, direct)
		}
	}
	g := governor{width: 1, shortest: first, patience: firstPatience}
	if first > nearby {
		dialUpTo(fastWidth)
		if c.startsFast(first) {
			g.width = fastWidth
		}
	}
	var atLastStep uint64
	for {
		c.bond.setWidth(g.width)
		dialUpTo(g.width)
		before, err := c.awaitTraffic(atLastStep)
		if err != nil {
			return
		}
		start := time.Now()
		roundTrip, err := c.shortestPing(ping, pingsPerStep)
		if err != nil {
			return
		}
		after, _, direct := c.bond.state()
		elapsed := time.Since(start)
		g.step(elapsed, roundTrip, float64(after-before)/elapsed.Seconds(), mostLanes(direct))
		atLastStep = before
	}
}

// startsFast watches the first traffic for as long as slow start needs to get to fastStart.
func (c *Carrier) startsFast(roundTrip time.Duration) bool {
	before, err := c.awaitTraffic(0)
	if err != nil {
		return false
	}
	for range startRoundTrips {
		if c.sleep(roundTrip) != nil {
			return false
		}
		after, _, _ := c.bond.state()
		if after-before >= fastStart {
			return true
		}
		before = after
	}
	return false
}

func mostLanes(direct bool) int {
	if direct {
		return MaxDirectLanes
	}
	return MaxRelayedLanes
}

// awaitTraffic returns the count of bytes moved, once a segment's worth has moved within about a second.
func (c *Carrier) awaitTraffic(before uint64) (moved uint64, err error) {
	since := time.Now()
	for {
		moved, _, _ = c.bond.state()
		if moved-before >= maxSegment {
			return moved, nil
		}
		if time.Since(since) > time.Second {
			before, since = moved, time.Now()
		}
		if err := c.sleep(idleGap); err != nil {
			return 0, err
		}
	}
}

func (c *Carrier) addDialled(dial func(context.Context, bool) (Lane, error), direct bool) {
	l, err := dial(c.life, direct)
	switch {
	case err == nil:
		c.Add(l)
	case errors.Is(err, ErrTampered):
		c.end(err)
	}
}

func (c *Carrier) shortestPing(ping func(context.Context) error, count int) (time.Duration, error) {
	var took []time.Duration
	for range count {
		start := time.Now()
		if err := ping(c.life); err != nil {
			return 0, err
		}
		took = append(took, time.Since(start))
		if err := c.sleep(pingGap); err != nil {
			return 0, err
		}
	}
	return slices.Min(took), nil
}

func (c *Carrier) sleep(d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-c.life.Done():
		return context.Cause(c.life)
	}
}

// state returns the bytes moved so far, and the number and kind of the usable lanes.
func (b *bond) state() (moved uint64, lanes int, direct bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.moved, len(b.usable), len(b.usable) > 0 && b.usable[0].direct()
}
