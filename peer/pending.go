package peer

import (
	"errors"
	"slices"
	"sync"
)

var errEvicted = errors.New("too many unfinished handshakes")

// pending holds the links that have not finished the handshake, oldest first.
type pending struct {
	limit int
	mu    sync.Mutex
	links []*link
}

func newPending(n Network) *pending {
	if n.PortMax == 0 {
		return &pending{limit: maxPending}
	}
	// Strangers must not be able to hold every port of a narrow range.
	return &pending{limit: min(maxPending, max(maxPendingPerPeer, int(n.PortMax-n.PortMin)/4))}
}

func (p *pending) add(l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	victim, same := 0, 0
	for i, other := range slices.Backward(p.links) {
		if other.remote == l.remote {
			if same++; same >= maxPendingPerPeer {
				victim = i
			}
		}
	}
	if same >= maxPendingPerPeer || len(p.links) >= p.limit {
		p.links[victim].end(errEvicted)
		p.links = slices.Delete(p.links, victim, victim+1)
	}
	p.links = append(p.links, l)
}

func (p *pending) remove(l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.links = slices.DeleteFunc(p.links, func(other *link) bool { return other == l })
}

func (p *pending) find(remote, session string) *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range slices.Backward(p.links) {
		if l.remote == remote && l.session == session {
			return l
		}
	}
	return nil
}
