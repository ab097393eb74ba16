package room

import (
	"sync"
	"time"
)

// Log numbers a room's events and keeps the newest for replay. Readers pull
// from it with a [Cursor], so replay and live delivery are one mechanism, and
// no reader can hold up a writer.
type Log struct {
	maxEvents, maxBytes int
	start               int64

	mu      sync.Mutex
	frames  [][]byte // the last one has the number rev
	bytes   int
	rev     int64
	project int64
	grown   chan struct{}
}

// NewLog returns an empty log. Revs start from the clock in microseconds, so
// they keep rising across restarts and still fit a JavaScript number.
func NewLog(maxEvents, maxBytes int) *Log {
	start := time.Now().UnixMicro()
	return &Log{maxEvents: maxEvents, maxBytes: maxBytes, start: start, rev: start, project: start, grown: make(chan struct{})}
}

// Append gives e its rev and time, and returns the rev. It never waits for a
// reader. An event that cannot be encoded is an error and takes no rev.
func (l *Log) Append(e Event) (int64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	e.Rev, e.TS = l.rev+1, time.Now().UnixMilli()
	frame, err := marshal(e)
	if err != nil {
		return 0, err
	}
	if len(frame) > MaxFrame {
		return 0, Errorf(CodeTooLarge, "an event of %d bytes is over the limit of %d", len(frame), MaxFrame)
	}
	l.rev = e.Rev
	if e.Type == TypeFileChanged {
		l.project = e.Rev
	}
	l.frames = append(l.frames, frame)
	l.bytes += len(frame)
	for len(l.frames) > l.maxEvents || l.bytes > l.maxBytes {
		l.bytes -= len(l.frames[0])
		l.frames[0] = nil
		l.frames = l.frames[1:]
	}
	close(l.grown)
	l.grown = make(chan struct{})
	return e.Rev, nil
}

// Revs returns the rev of the newest event and of the newest file change.
// Before there is one, each is the rev of the start.
func (l *Log) Revs() (newest, project int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.rev, l.project
}

// Cursor is one reader's place in a [Log].
type Cursor struct {
	log  *Log
	seen int64
}

// Follow returns a cursor just after lastSeen, or at the end if that is nil,
// and whether events that the reader has not seen are gone.
func (l *Log) Follow(lastSeen *int64) (c *Cursor, gap bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	dropped := l.rev - int64(len(l.frames))
	switch {
	case lastSeen == nil:
		return &Cursor{l, l.rev}, false
	case *lastSeen == 0:
		return &Cursor{l, dropped}, dropped > l.start
	case *lastSeen < dropped, *lastSeen > l.rev:
		// A rev from the future belongs to an earlier run whose clock was ahead.
		return &Cursor{l, dropped}, true
	}
	return &Cursor{l, *lastSeen}, false
}

// Seen returns the rev of the event before the next.
func (c *Cursor) Seen() int64 { return c.seen }

// Next returns the next event, encoded; the caller must not change it. With
// none yet, it returns a channel that closes when there is. If the next event
// has left the buffer, ok is false and the cursor is of no more use.
func (c *Cursor) Next() (frame []byte, more <-chan struct{}, ok bool) {
	l := c.log
	l.mu.Lock()
	defer l.mu.Unlock()
	behind := l.rev - c.seen
	switch {
	case behind == 0:
		return nil, l.grown, true
	case behind > int64(len(l.frames)):
		return nil, nil, false
	}
	c.seen++
	return l.frames[int64(len(l.frames))-behind], nil, true
}
