package carrier

import (
	"sync/atomic"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
)

// smallPiece is the size under which arriving data is gathered, so that each byte costs about a byte.
const smallPiece = 4 << 10

// inbox holds what has arrived on a stream and has not been read. Its window bounds that.
type inbox struct {
	pieces [][]byte
	// offset is how much of the first piece has been read.
	offset int

	// Of window, the sender may still use open, and consumed has been read since the last grant.
	window, open, consumed int
	lastGrant              time.Time
	// grown is shared by the streams of a carrier.
	grown *atomic.Int64
}

func newInbox(grown *atomic.Int64) inbox {
	return inbox{window: firstWindow, open: firstWindow, lastGrant: time.Now(), grown: grown}
}

func (in *inbox) empty() bool { return len(in.pieces) == 0 }

// add takes over data, and reports whether the sender had the credit for it.
func (in *inbox) add(data []byte) bool {
	if len(data) == 0 || len(data) > in.open {
		return false
	}
	in.open -= len(data)
	last := len(in.pieces) - 1
	switch {
	case len(data) >= smallPiece:
		in.pieces = append(in.pieces, data)
		return true
	case last >= 0 && len(in.pieces[last])+len(data) <= cap(in.pieces[last]):
		in.pieces[last] = append(in.pieces[last], data...)
	default:
		in.pieces = append(in.pieces, append(pool.Get(smallPiece)[:0], data...))
	}
	pool.Put(data)
	return true
}

func (in *inbox) read(p []byte) (total int) {
	for total < len(p) && !in.empty() {
		n := copy(p[total:], in.pieces[0][in.offset:])
		total += n
		in.offset += n
		if in.offset == len(in.pieces[0]) {
			pool.Put(in.pieces[0])
			in.pieces[0] = nil
			in.pieces, in.offset = in.pieces[1:], 0
		}
	}
	in.consumed += total
	return total
}

func (in *inbox) creditDue() bool { return in.consumed >= in.window/8 }

// grant returns the sender's new credit. The window grows fourfold, to stay ahead of slow
// start, if an eighth of it has lasted less than a round trip.
func (in *inbox) grant(roundTrip time.Duration) (credit int) {
	credit = in.consumed
	in.open += in.consumed
	if time.Since(in.lastGrant) < max(roundTrip, leastRoundTrip) {
		credit += in.growTo(min(4*in.window, usefulWindow(roundTrip)), windowBudget)
	}
	in.consumed, in.lastGrant = 0, time.Now()
	return credit
}

// usefulWindow keeps a near peer from filling the memory each time that the disk pauses.
func usefulWindow(roundTrip time.Duration) int {
	return min(max(int(roundTrip.Seconds()*fastestRate), nearWindow), maxWindow)
}

// growTo returns the credit that the larger window gives: none if all streams together would pass budget.
func (in *inbox) growTo(window int, budget int64) (credit int) {
	credit = window - in.window
	if credit <= 0 {
		return 0
	}
	if in.grown.Add(int64(credit)) > budget {
		in.grown.Add(-int64(credit))
		return 0
	}
	in.window = window
	in.open += credit
	return credit
}

// discard drops the data, and gives the window back to the budget.
func (in *inbox) discard() {
	in.grown.Add(int64(firstWindow - in.window))
	in.pieces, in.window = nil, firstWindow
}
