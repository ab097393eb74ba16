package peer

import (
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

var errEvicted = errors.New("too many unfinished handshakes")

// place is held by an offer until its handshake has succeeded or failed.
type place struct {
	remote string
	// key is the index of the key that made the offer's pass, or noKey.
	key  int
	link *link
	// freeAt is set once the offer has failed.
	freeAt time.Time
	taken  time.Time
}

// pending shares a fixed number of places fairly: first among the keys, with all
// strangers counted as one, and then among the relay peers of each. So a flood
// pushes out only its own offers.
type pending struct {
	limit int

	mu     sync.Mutex
	places []*place // oldest first
	// budgets bound the work that the offers of each key cause.
	budgets map[int]*rate.Limiter
}

func newPending(n Network) *pending {
	p := &pending{limit: maxPending, budgets: map[int]*rate.Limiter{}}
	if n.PortMax != 0 {
		// Strangers must not be able to hold every port of a narrow range.
		p.limit = min(maxPending, max(maxPendingPerPeer, int(n.PortMax-n.PortMin)/4))
	}
	return p
}

// take returns a place for an offer, or nil if the offer is to be ignored.
func (p *pending) take(remote string, key int) *place {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	p.places = slices.DeleteFunc(p.places, func(held *place) bool { return !held.freeAt.IsZero() && now.After(held.freeAt) })

	newcomer := &place{remote: remote, key: key, taken: now}
	byKey, byPeer := p.count(newcomer)
	if byPeer[remote] > maxPendingPerPeer {
		return nil
	}
	var victim *place
	if len(p.places) >= p.limit {
		victim = p.greediest(byKey, byPeer)
		// Among equals, trading one offer of a flood for the next would only cost work.
		if victim.key == key && byPeer[remote] > 2 && byPeer[remote] >= byPeer[victim.remote] {
			return nil
		}
	}
	if p.budgets[key] == nil {
		p.budgets[key] = rate.NewLimiter(offersPerSecond, offerBurst)
	}
	if !p.budgets[key].AllowN(now, 1) {
		return nil
	}
	if victim != nil {
		p.drop(victim)
		if victim.link != nil {
			victim.link.end(errEvicted)
		}
	}
	p.places = append(p.places, newcomer)
	return newcomer
}

// count says how many places each key and each peer would hold with the newcomer.
func (p *pending) count(newcomer *place) (byKey map[int]int, byPeer map[string]int) {
	byKey = map[int]int{newcomer.key: 1}
	byPeer = map[string]int{newcomer.remote: 1}
	for _, held := range p.places {
		byKey[held.key]++
		byPeer[held.remote]++
	}
	return byKey, byPeer
}

// greediest returns the oldest place of the peer with the most, within the key with the most.
func (p *pending) greediest(byKey map[int]int, byPeer map[string]int) *place {
	worst := p.places[0]
	for _, held := range p.places {
		moreOfKey := byKey[held.key] - byKey[worst.key]
		if moreOfKey > 0 || (moreOfKey == 0 && byPeer[held.remote] > byPeer[worst.remote]) {
			worst = held
		}
	}
	return worst
}

func (p *pending) drop(held *place) {
	p.places = slices.DeleteFunc(p.places, func(other *place) bool { return other == held })
}

// fill gives a place its link. It follows take on the same goroutine.
func (p *pending) fill(held *place, l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	held.link = l
}

// admitted frees a place at once.
func (p *pending) admitted(held *place) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.drop(held)
}

// failed frees a place, but not so soon that offers which fail at once escape the limits.
func (p *pending) failed(held *place) {
	p.mu.Lock()
	defer p.mu.Unlock()
	held.link = nil
	held.freeAt = held.taken.Add(leastHold)
}

func (p *pending) find(remote, session string) *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, held := range slices.Backward(p.places) {
		if held.remote == remote && held.link != nil && held.link.session == session {
			return held.link
		}
	}
	return nil
}
