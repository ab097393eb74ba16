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
	// Names limits the download of a folder to these entries of it.
	Names []string `json:"names"`

	connect connector
	since   time.Time // when it was issued or, for a pass, last used
	guest   bool
	// folder is the name for the zip file, if Path is a folder.
	folder string
}

func (s *site) readTicket(c call, limit int) (item ticket, err error) {
	item.guest = c.role != room.ReadWrite
	if err := c.decodeUpTo(&item, limit); err != nil {
		return item, err
	}
	if len(item.Names) > maxSelected {
		return item, room.Errorf(room.CodeTooLarge, "a download has at most %d names", maxSelected).
			WithHint("download the whole folder")
	}
	item.connect, err = s.connector(c)
	return item, err
}

// tickets are for downloads. Each works once.
type tickets struct {
	mu   sync.Mutex
	open map[string]ticket
}

func (t *tickets) issue(item ticket) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.open, func(_ string, old ticket) bool { return time.Since(old.since) > ticketLife })
	limit := maxTickets
	if item.guest {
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
	item.since = time.Now()
	t.open[id] = item
	return id, nil
}

func (t *tickets) take(id string) (ticket, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	item, ok := t.open[id]
	delete(t.open, id)
	return item, ok && time.Since(item.since) <= ticketLife
}

// passes are tickets for videos. Each works until it has gone unused for passLife.
type passes struct {
	mu   sync.Mutex
	open map[string]ticket
}

// issue makes room by dropping the pass that has been idle longest. Guests and the others each have their own maxPasses.
func (p *passes) issue(item ticket) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open == nil {
		p.open = map[string]ticket{}
	}
	count, idlest := 0, ""
	for id, other := range p.open {
		if other.guest != item.guest {
			continue
		}
		count++
		if idlest == "" || other.since.Before(p.open[idlest].since) {
			idlest = id
		}
	}
	if count >= maxPasses {
		delete(p.open, idlest)
	}
	id := rand.Text()
	item.since = time.Now()
	p.open[id] = item
	return id
}

func (p *passes) use(id string) (ticket, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	item, ok := p.open[id]
	if !ok || time.Since(item.since) > passLife {
		return ticket{}, false
	}
	item.since = time.Now()
	p.open[id] = item
	return item, true
}
