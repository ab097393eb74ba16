package dashboard

import (
	"crypto/rand"
	"maps"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// ticket stands in for the token in the address of a download or a video, which
// a browser keeps in its history and requests without our header.
type ticket struct {
	Path string `json:"path"`
	Job  string `json:"job"`

	connect connector
	issued  time.Time
	guest   bool
	// folder is the name of the folder that Path is, or empty.
	folder string
}

func (s *site) readTicket(c call) (what ticket, err error) {
	what.guest = c.role != room.ReadWrite
	if err := c.decode(&what); err != nil {
		return what, err
	}
	what.connect, err = s.connector(c)
	return what, err
}

// tickets are for downloads. Each works once.
type tickets struct {
	mu   sync.Mutex
	open map[string]ticket
}

func (t *tickets) issue(what ticket) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.open, func(_ string, old ticket) bool { return time.Since(old.issued) > ticketLife })
	limit := maxTickets
	if what.guest {
		limit = maxTicketsForGuests
	}
	if len(t.open) >= limit {
		return "", room.Errorf(room.CodeBusy, "%d downloads are already waiting to start", limit).
			WithHint("try again in a minute")
	}
	if t.open == nil {
		t.open = map[string]ticket{}
	}
	id := rand.Text()
	what.issued = time.Now()
	t.open[id] = what
	return id, nil
}

func (t *tickets) take(id string) (ticket, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	what, ok := t.open[id]
	delete(t.open, id)
	return what, ok && time.Since(what.issued) <= ticketLife
}

// passes are tickets for videos. Each works until it has gone unused for passLife.
type passes struct {
	mu   sync.Mutex
	open map[string]ticket
}

// lend makes room by dropping the pass that has been idle longest. Guests and the others each have their own maxPasses.
func (p *passes) lend(what ticket) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open == nil {
		p.open = map[string]ticket{}
	}
	count, idlest := 0, ""
	for id, other := range p.open {
		if other.guest != what.guest {
			continue
		}
		count++
		if idlest == "" || other.issued.Before(p.open[idlest].issued) {
			idlest = id
		}
	}
	if count >= maxPasses {
		delete(p.open, idlest)
	}
	id := rand.Text()
	what.issued = time.Now()
	p.open[id] = what
	return id
}

func (p *passes) use(id string) (ticket, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	what, ok := p.open[id]
	if !ok || time.Since(what.issued) > passLife {
		return ticket{}, false
	}
	what.issued = time.Now()
	p.open[id] = what
	return what, true
}
