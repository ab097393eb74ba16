package relay

import (
	"net/netip"
	"sync"
)

// sourceOf returns whom an address counts against. One IPv6 customer may have a whole /48.
func sourceOf(addr netip.Addr) netip.Prefix {
	addr = addr.Unmap()
	source, _ := addr.Prefix(min(48, addr.BitLen()))
	return source
}

// shares counts the places taken from a pool. A source gets another only while it
// holds fewer than are free, so it takes at most half of what the others leave, and
// a newcomer finds a place while there is one.
type shares struct {
	total    int
	bySource map[netip.Prefix]int
}

func (s *shares) hasRoomFor(source netip.Prefix, size int) bool {
	return s.bySource[source] < size-s.total
}

func (s *shares) add(source netip.Prefix) {
	if s.bySource == nil {
		s.bySource = map[netip.Prefix]int{}
	}
	s.total++
	s.bySource[source]++
}

func (s *shares) remove(source netip.Prefix) {
	s.total--
	decrement(s.bySource, source)
}

// claim says whose quotas a TURN allocation or the end of a join counts against.
type claim struct {
	source netip.Prefix
	room   string // a digest
	holder holder // zero for a join, which needs no registration
	worker bool
}

// holder is the registration that TURN credentials were issued to.
type holder struct {
	node   nodeID
	socket uint64
}

// quotas bounds the TURN allocations and the ends of joins on this node, together.
// Anybody can take any role, room or number of registrations, so only the count by
// source limits a stranger.
type quotas struct {
	limits *limits

	mu       sync.Mutex
	node     shares
	byRoom   map[string]shares
	byHolder map[holder]int
}

func newQuotas(l *limits) *quotas {
	return &quotas{limits: l, byRoom: map[string]shares{}, byHolder: map[holder]int{}}
}

func (q *quotas) hasRoomFor(c claim) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.allows(c)
}

// allows needs q.mu.
func (q *quotas) allows(c claim) bool {
	holderQuota := q.limits.clientQuota
	if c.worker {
		holderQuota = q.limits.workerQuota
	}
	if c.holder != (holder{}) && q.byHolder[c.holder] >= holderQuota {
		return false
	}
	room := q.byRoom[c.room]
	return q.node.bySource[c.source] < q.limits.sourceQuota &&
		room.hasRoomFor(c.source, q.limits.roomQuota) &&
		q.node.hasRoomFor(c.source, q.limits.nodeQuota)
}

// take reports whether there was room. If so, the caller must release c.
func (q *quotas) take(c claim) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.allows(c) {
		return false
	}
	room := q.byRoom[c.room]
	room.add(c.source)
	q.byRoom[c.room] = room
	q.node.add(c.source)
	q.byHolder[c.holder]++
	return true
}

func (q *quotas) release(c claim) {
	q.mu.Lock()
	defer q.mu.Unlock()
	room := q.byRoom[c.room]
	room.remove(c.source)
	q.byRoom[c.room] = room
	if room.total == 0 {
		delete(q.byRoom, c.room)
	}
	q.node.remove(c.source)
	decrement(q.byHolder, c.holder)
}
