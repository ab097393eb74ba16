package worker

import (
	"bytes"
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// budget is the memory that all connections together can make the worker hold. Streams
// may last for days, so they have a pool of their own and cannot keep requests waiting.
type budget struct {
	requests, streams pool
	// turns counts the requests that are decoding files.
	turns pool
}

func newBudget() *budget {
	return &budget{requests: newPool(requestMemory), streams: newPool(streamMemory), turns: newPool(decodingTurns)}
}

// shares says how much of a pool one connection, all guests and everybody may hold.
type shares struct{ connection, guests, all int64 }

type pool struct {
	perConnection int64
	guests, all   *semaphore.Weighted
}

func newPool(s shares) pool {
	return pool{s.connection, semaphore.NewWeighted(s.guests), semaphore.NewWeighted(s.all)}
}

// account is one connection's way into a pool. The narrowest share comes first, so
// that a peer which has used up its own does not stand in the others' queue.
type account []*semaphore.Weighted

func (p pool) open(role room.Role) account {
	own := semaphore.NewWeighted(p.perConnection)
	if role == room.ReadWrite {
		return account{own, p.all}
	}
	return account{own, p.guests, p.all}
}

func (a account) take(ctx context.Context, n int64) error {
	for i, share := range a {
		if err := share.Acquire(ctx, n); err != nil {
			a[:i].giveBack(n)
			return err
		}
	}
	return nil
}

func (a account) tryTake(n int64) bool {
	for i, share := range a {
		if !share.TryAcquire(n) {
			a[:i].giveBack(n)
			return false
		}
	}
	return true
}

func (a account) giveBack(n int64) {
	for _, share := range a {
		share.Release(n)
	}
}

// allowance is one connection's part of the budget.
type allowance struct {
	requests, streams, turns account
	// windows is taken from streams while the connection has any open.
	windows int64

	mu          sync.Mutex
	openStreams int
}

func (b *budget) open(role room.Role) *allowance {
	a := &allowance{requests: b.requests.open(role), streams: b.streams.open(role), turns: b.turns.open(role)}
	if role != room.ReadWrite {
		a.windows = grownWindows
	}
	return a
}

// requestCost is what a frame may decode to, and its reply.
func requestCost(frame []byte) int64 {
	values := bytes.Count(frame, []byte(",")) + bytes.Count(frame, []byte("{"))
	return min(replyCost+frameCopies*int64(len(frame))+valueCost*int64(values), requestMemory.connection)
}

// awaitRoom takes a request's cost. It gives up in the end, since meanwhile nobody sees whether the peer has left.
func (a *allowance) awaitRoom(ctx context.Context, cost int64) error {
	ctx, cancel := context.WithTimeout(ctx, roomTimeout)
	defer cancel()
	if a.requests.take(ctx, cost) != nil {
		return room.Errorf(room.CodeBusy, "the worker has had no memory free for this request for %v", roomTimeout).
			WithHint("try again; if this lasts, some peer does not read its replies")
	}
	return nil
}

// decodesFiles has the requests that read a labels file or a job's plan, which a short frame can ask for.
var decodesFiles = map[string]bool{
	room.TypeLabels: true, room.TypeLabelsRelink: true, room.TypeJobSettings: true, room.TypeJobSpec: true,
	room.TypeReview: true, room.TypeReviewTimeline: true, room.TypeReviewPoses: true,
}

// inTurn serves a request, once it has a turn if its type needs one.
func (a *allowance) inTurn(ctx context.Context, frameType string, serve func() (any, error)) (any, error) {
	if decodesFiles[frameType] {
		if err := a.turns.take(ctx, 1); err != nil {
			return nil, err
		}
		defer a.turns.giveBack(1)
	}
	return serve()
}

// streamLease is what one stream holds of the budget. A stream never waits for it,
// since the peer can fill the stream's window meanwhile.
type streamLease struct {
	from *allowance
	held int64
}

// leaseStream returns nil if there is no room for another stream.
func (a *allowance) leaseStream() *streamLease {
	a.mu.Lock()
	defer a.mu.Unlock()
	cost := int64(streamCost)
	if a.openStreams == 0 {
		cost += a.windows
	}
	if !a.streams.tryTake(cost) {
		return nil
	}
	a.openStreams++
	return &streamLease{from: a, held: streamCost}
}

func (l *streamLease) grow(n int64) bool {
	if !l.from.streams.tryTake(n) {
		return false
	}
	l.held += n
	return true
}

func (l *streamLease) end() {
	a := l.from
	a.mu.Lock()
	defer a.mu.Unlock()
	a.openStreams--
	if a.openStreams == 0 {
		a.streams.giveBack(a.windows)
	}
	a.streams.giveBack(l.held)
}
