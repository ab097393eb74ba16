package transfer

import (
	"sync"
	"time"

	"github.com/dustin/go-humanize"
)

// The rate is that of the last one or two rateWindows, so skipped and resumed bytes soon stop counting.
const rateWindow = 3 * time.Second

// Meter says how far a transfer is, and how fast it goes. It is safe for concurrent use.
type Meter struct {
	mu           sync.Mutex
	done, total  int64
	checking     bool
	older, newer rateSample // the rate is counted from the older
}

type rateSample struct {
	at   time.Time
	done int64
}

// NewMeter counts from now.
func NewMeter() *Meter {
	start := rateSample{at: time.Now()}
	return &Meter{older: start, newer: start}
}

// Update takes what [Options.OnProgress] gets.
func (m *Meter) Update(done, total int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done, m.total = done, total
}

// SetChecking takes what [Options.OnChecking] gets. It starts the rate anew, since
// what was only checked has not crossed the network.
func (m *Meter) SetChecking(checking bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.checking = checking
	m.newer = rateSample{time.Now(), m.done}
	m.older = m.newer
}

// Bytes returns the last update.
func (m *Meter) Bytes() (done, total int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.done, m.total
}

// Status has the bytes, the rate and the time left.
func (m *Meter) Status() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	text := humanize.Bytes(uint64(m.done)) + " of " + humanize.Bytes(uint64(m.total))
	if m.checking {
		return "checking what is already there, " + text
	}
	if now := time.Now(); now.Sub(m.newer.at) >= rateWindow {
		m.older = m.newer
		m.newer = rateSample{now, m.done}
	}
	rate := max(0, float64(m.done-m.older.done)/time.Since(m.older.at).Seconds())
	text += ", " + humanize.Bytes(uint64(rate)) + "/s"
	if rate < 1 {
		return text
	}
	left := time.Duration(float64(m.total-m.done)/rate) * time.Second
	return text + ", " + left.String() + " left"
}
