package carrier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	pool "github.com/libp2p/go-buffer-pool"
)

// bond is one ordered byte pipe over several lanes. It cuts what is sent into numbered
// segments, which any lane with room takes, and puts those that arrive back in order.
// Lanes are reliable, so it sends nothing twice, and it fails with the first lane that does.
type bond struct {
	isClient bool
	life     context.Context
	end      context.CancelCauseFunc

	mu sync.Mutex
	// lanes are all that are open, and usable those of the best kind among them.
	// Only the first width of those take segments.
	lanes, usable []*lane
	width         int
	// roundTrip is the shortest time that a segment took to be acknowledged.
	roundTrip time.Duration
	// moved counts the bytes that have arrived at either end.
	moved uint64

	// unsent holds segments with room for their headers. Only the last is added to.
	unsent      [][]byte
	unsentBytes int
	nextToSend  uint64
	// room is closed when a segment leaves, if anybody waits for that.
	room chan struct{}

	held       map[uint64][]byte
	heldBytes  int
	nextToRead uint64
	readable   sync.Cond
	holdable   sync.Cond

	// reading is the segment that Read is in, and unread its rest. Read has one caller.
	reading, unread []byte
}

func newBond(life context.Context, end context.CancelCauseFunc, isClient bool) *bond {
	b := &bond{isClient: isClient, life: life, end: end, width: 1, held: map[uint64][]byte{}}
	b.readable.L, b.holdable.L = &b.mu, &b.mu
	context.AfterFunc(life, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.readable.Broadcast()
		b.holdable.Broadcast()
	})
	return b
}

func (b *bond) add(conn Lane) {
	// The first segment makes a QUIC stream known to the other side.
	l := &lane{Lane: conn, wake: make(chan struct{}, 1), pulseDue: true}
	b.mu.Lock()
	b.lanes = append(b.lanes, l)
	switch {
	case len(b.usable) == 0 || b.usable[0].direct() == l.direct():
		b.usable = append(b.usable, l)
	case l.direct():
		b.usable = []*lane{l}
	}
	b.mu.Unlock()
	context.AfterFunc(b.life, func() { _ = l.Close() })
	go func() { b.fail(b.sendOn(l)) }()
	go func() { b.fail(b.receiveOn(l)) }()
}

// fail does not wrap an ordinary cause, so that a cut lane never reads as io.EOF.
func (b *bond) fail(cause error) {
	if cause != nil && !errors.Is(cause, ErrTampered) {
		cause = fmt.Errorf("the streams' connection broke: %s", cause.Error())
	}
	b.end(cause)
}

// inUse runs under the lock.
func (b *bond) inUse() []*lane { return b.usable[:min(b.width, len(b.usable))] }

func (b *bond) nudgeLanes() {
	for _, l := range b.inUse() {
		l.nudge()
	}
}

func (b *bond) setWidth(width int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if width != b.width && len(b.usable) > 0 {
		b.width = width
		b.usable[0].pulseDue = true
		b.nudgeLanes()
	}
}

// trySend queues a data frame. If too much waits already it does not, and returns a
// channel that closes when it is worth another try.
func (b *bond) trySend(f [frameSize]byte, data []byte) (room <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unsentBytes >= maxUnsent {
		if b.room == nil {
			b.room = make(chan struct{})
		}
		return b.room
	}
	b.queue(f[:])
	b.queue(data)
	b.nudgeLanes()
	return nil
}

// sendNow queues a frame with no data, and never waits.
func (b *bond) sendNow(f [frameSize]byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unsentBytes > maxHeld {
		b.end(errors.New("the other side takes nothing of what it asks for"))
		return
	}
	b.queue(f[:])
	b.nudgeLanes()
}

func (b *bond) queue(data []byte) {
	b.unsentBytes += len(data)
	for len(data) > 0 {
		if len(b.unsent) == 0 || len(b.unsent[len(b.unsent)-1]) == headerSize+maxSegment {
			b.unsent = append(b.unsent, pool.Get(headerSize + maxSegment)[:headerSize])
		}
		last := &b.unsent[len(b.unsent)-1]
		n := min(len(data), headerSize+maxSegment-len(*last))
		*last = append(*last, data[:n]...)
		data = data[n:]
	}
}

// shortestRoundTrip returns a guess until one has been timed.
func (b *bond) shortestRoundTrip() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	return cmp.Or(b.roundTrip, time.Second)
}

// flightMemory is short among several lanes, where all wait for the slowest. A lane
// alone gets more, so that it keeps its share behind the queue of another flow.
func (b *bond) flightMemory() time.Duration {
	if len(b.inUse()) > 1 {
		return b.roundTrip + sharedSlack
	}
	return 2*b.roundTrip + loneSlack
}

// roomOn returns how many more bytes l may take.
func (b *bond) roomOn(l *lane, now time.Time) int {
	room := l.flight.room(now, b.flightMemory())
	if b.width > 1 && !l.direct() {
		return min(room, l.flight.sharedTCPRoom())
	}
	return room
}

// takeUnsent returns the next segment, cut down to most bytes for a slow lane.
func (b *bond) takeUnsent(most int) []byte {
	first := b.unsent[0]
	if len(first) <= headerSize+most {
		b.unsent = slices.Delete(b.unsent, 0, 1)
		return first
	}
	segment := pool.Get(headerSize + most)
	copy(segment, first)
	b.unsent[0] = append(first[:headerSize], first[headerSize+most:]...)
	return segment
}

// nextSegment returns what l is to write next, or nil.
func (b *bond) nextSegment(l *lane, pulseDue bool) (segment []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	h := header{received: l.received}
	room := b.roomOn(l, now)
	switch {
	case len(b.unsent) > 0 && room >= leastSegment && slices.Contains(b.inUse(), l):
		segment = b.takeUnsent(room)
		h.size, h.number = len(segment)-headerSize, b.nextToSend
		b.nextToSend++
		b.unsentBytes -= h.size
		l.flight.send(now, h.size)
		if b.room != nil {
			close(b.room)
			b.room = nil
		}
	case pulseDue || l.pulseDue || l.received != l.reported:
		segment = pool.Get(headerSize)
	default:
		return nil
	}
	if b.isClient {
		h.width = b.width
	}
	h.put(segment)
	l.reported, l.pulseDue = l.received, false
	return segment
}

// arrived takes in a segment. It waits while too much is held, unless Read needs this one.
func (b *bond) arrived(l *lane, h header, data []byte) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.acknowledged(l, h.received); err != nil {
		return err
	}
	if !b.isClient && h.width > 0 && h.width != b.width {
		b.width = h.width
		b.nudgeLanes()
	}
	if h.size == 0 {
		return nil
	}
	for b.heldBytes >= maxHeld && h.number > b.nextToRead && b.life.Err() == nil {
		b.holdable.Wait()
	}
	if b.life.Err() != nil {
		return context.Cause(b.life)
	}
	if h.number < b.nextToRead || b.held[h.number] != nil {
		return errBadSegment
	}
	b.held[h.number] = data
	b.heldBytes += h.size + heldOverhead
	b.moved += uint64(h.size)
	l.received += uint64(h.size)
	l.nudge()
	if h.number == b.nextToRead {
		b.readable.Signal()
	}
	return nil
}

func (b *bond) acknowledged(l *lane, total uint64) error {
	switch {
	case total < l.flight.acknowledged || total > l.flight.sent:
		return errBadSegment
	case total == l.flight.acknowledged:
		return nil
	}
	now := time.Now()
	b.moved += total - l.flight.acknowledged
	l.flight.forget(now, b.flightMemory())
	if took := l.flight.acknowledge(now, total); took > 0 && (b.roundTrip == 0 || took < b.roundTrip) {
		b.roundTrip = took
	}
	if len(b.unsent) > 0 {
		l.nudge()
	}
	return nil
}

func (b *bond) Read(p []byte) (int, error) {
	if len(b.unread) == 0 {
		pool.Put(b.reading)
		b.reading = b.awaitSegment()
		if b.reading == nil {
			return 0, context.Cause(b.life)
		}
		b.unread = b.reading
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

// awaitSegment returns the next segment in order, or nil once there can be none.
func (b *bond) awaitSegment() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.held[b.nextToRead] == nil {
		if b.life.Err() != nil {
			return nil
		}
		b.readable.Wait()
	}
	data := b.held[b.nextToRead]
	delete(b.held, b.nextToRead)
	b.nextToRead++
	b.heldBytes -= len(data) + heldOverhead
	b.holdable.Broadcast()
	return data
}
