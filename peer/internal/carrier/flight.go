package carrier

import "time"

// flight counts a lane's unacknowledged bytes, and keeps them in step with what the lane
// delivers. Without it a slow lane would take megabytes into the buffers of the kernel
// and the relay, and everything behind them would wait.
type flight struct {
	sent, acknowledged uint64
	// recent holds the acknowledgements that still count, oldest first, and recentBytes their sum.
	recent      []delivery
	recentBytes uint64

	// One segment at a time is timed: it ends at timedEnd, and was sent at timedAt.
	timedEnd uint64
	timedAt  time.Time
}

type delivery struct {
	at    time.Time
	bytes uint64
}

// room returns how many more bytes the lane may take: with those in flight, twice what it
// has delivered within memory.
func (f *flight) room(now time.Time, memory time.Duration) int {
	f.forget(now, memory)
	return leastInFlight + 2*int(f.recentBytes) - int(f.sent-f.acknowledged)
}

// sharedTCPRoom returns how many more bytes TCP would send at once: it starts with about
// leastSegment, and adds as much as is acknowledged. What it cannot send waits for a round trip,
// and with it all that the other lanes have delivered.
func (f *flight) sharedTCPRoom() int {
	return int(min(leastSegment+f.acknowledged, maxSharedFlight)) - int(f.sent-f.acknowledged)
}

func (f *flight) forget(now time.Time, memory time.Duration) {
	for len(f.recent) > 0 && now.Sub(f.recent[0].at) > memory {
		f.recentBytes -= f.recent[0].bytes
		f.recent = f.recent[1:]
	}
}

func (f *flight) send(now time.Time, size int) {
	f.sent += uint64(size)
	if f.timedEnd == 0 {
		f.timedEnd, f.timedAt = f.sent, now
	}
}

// acknowledge takes the lane's new total. It returns a round trip if it has timed one.
func (f *flight) acknowledge(now time.Time, total uint64) (roundTrip time.Duration) {
	f.recent = append(f.recent, delivery{now, total - f.acknowledged})
	f.recentBytes += total - f.acknowledged
	f.acknowledged = total
	if f.timedEnd == 0 || total < f.timedEnd {
		return 0
	}
	f.timedEnd = 0
	return now.Sub(f.timedAt)
}
