// Package audit is a worker's record of who did what.
//
// Entries go on one of four shelves, each with its own bound on disk. So strangers
// push out only refusals, guests only what guests did, and transfers only transfers.
package audit

import (
	"crypto/sha256"
	"encoding/json"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// Log is safe for concurrent use.
type Log struct {
	redact func(string) string
	logger *slog.Logger

	strangers, guests, transfers, actions *shelf

	dir string
	// disk is held while the shelves are written to, also by a write that was given up. It is taken after mu.
	disk sync.Mutex

	mu      sync.Mutex
	lastSeq int64
	// recent has when each entry that may repeat was last written. An entry itself could keep a whole frame in memory.
	recent  map[[sha256.Size]byte]time.Time
	lost    int
	failing bool
	closed  bool
}

// Open returns the log in dir, which is made with the first entry. Every text passes through redact.
func Open(dir string, redact func(string) string, logger *slog.Logger) *Log {
	l := &Log{
		dir:       dir,
		redact:    redact,
		logger:    logger,
		strangers: newShelf(dir, "strangers"),
		guests:    newShelf(dir, "guests"),
		transfers: newShelf(dir, "transfers"),
		actions:   newShelf(dir, "actions"),
		recent:    map[[sha256.Size]byte]time.Time{},
	}
	for _, s := range l.shelves() {
		l.lastSeq = max(l.lastSeq, s.lastSeq())
	}
	return l
}

func (l *Log) shelves() []*shelf { return []*shelf{l.strangers, l.guests, l.transfers, l.actions} }

var (
	transfers = []string{room.AuditGet, room.AuditChecksum, room.AuditPut, room.AuditMkdir, room.AuditLink}
	// repeating are the actions of which one command or one page view causes many.
	repeating = []string{room.AuditAdmit, room.AuditRefuse, room.AuditGet, room.AuditChecksum, room.AuditPort, room.TypeBatchAdd}
)

func (l *Log) shelfOf(e room.AuditEntry) *shelf {
	switch {
	case e.Action == room.AuditRefuse && !e.Proven:
		return l.strangers
	case e.Action == room.AuditRefuse, e.Role == room.ReadOnly:
		return l.guests
	case slices.Contains(transfers, e.Action):
		return l.transfers
	}
	return l.actions
}

// Record gives an entry its time and writes it. A full or hung disk stops no work: the entry is counted as lost.
func (l *Log) Record(e room.AuditEntry) {
	for _, text := range []*string{&e.Name, &e.Address, &e.Target, &e.Detail} {
		*text = safetext.Clip(l.redact(*text), maxText)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if l.closed || l.isRepeatLocked(e, now) {
		return
	}
	// Namesakes may share the folder, so the numbers follow the clock where they can.
	l.lastSeq = max(l.lastSeq+1, now.UnixMicro())
	e.Seq = l.lastSeq
	e.Time = now.UnixMilli()
	line, err := json.Marshal(stored{Version: version, AuditEntry: e})
	if err == nil {
		shelf := l.shelfOf(e)
		err = l.onDisk(func() error { return shelf.add(line) })
	}
	if err != nil {
		l.lost++
		if !l.failing {
			l.logger.Error("cannot write the audit; entries are being lost", "err", err)
		}
	}
	l.failing = err != nil
}

// onDisk gives up while the log's drive hangs.
func (l *Log) onDisk(use func() error) error {
	return drive.Run(func() error {
		l.disk.Lock()
		defer l.disk.Unlock()
		return use()
	}, l.dir)
}

func (l *Log) isRepeatLocked(e room.AuditEntry, now time.Time) bool {
	if !slices.Contains(repeating, e.Action) {
		return false
	}
	// Each try comes from another port, and a revoked key must not push out what it did before.
	if host, _, err := net.SplitHostPort(e.Address); err == nil && e.Action == room.AuditRefuse {
		e.Address = host
	}
	encoded, _ := json.Marshal(e) // It has only texts and numbers.
	key := sha256.Sum256(encoded)
	if last, ok := l.recent[key]; ok && now.Sub(last) < repeatsWithin {
		return true
	}
	if len(l.recent) >= maxRecent {
		clear(l.recent)
	}
	l.recent[key] = now
	return false
}

// Close releases the files. Later entries are dropped.
func (l *Log) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	_ = l.onDisk(func() error {
		for _, s := range l.shelves() {
			s.close()
		}
		return nil
	})
}
