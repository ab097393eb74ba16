package carrier

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pion/transport/v5/deadline"
)

var (
	errAborted    = errors.New("the other side has aborted the stream")
	errPeerClosed = errors.New("the other side has closed the stream")
	errHalfClosed = errors.New("this half of the stream is closed")
)

// Stream is one byte stream in both directions. peer.Stream describes its methods.
type Stream struct {
	carrier *Carrier
	id      uint32

	// reading and writing are held for a whole call.
	reading, writing            sync.Mutex
	readDeadline, writeDeadline *deadline.Deadline
	readable, writable          chan struct{}
	firstRead                   sync.Once

	mu    sync.Mutex
	inbox inbox
	// credit is how much more may be sent.
	credit int
	// readErr is what Read returns once the inbox is empty.
	readErr, writeErr error
	// midWrite says that a Write has bytes left.
	midWrite bool
	closed   bool
}

func newStream(c *Carrier, id uint32) *Stream {
	return &Stream{
		carrier:       c,
		id:            id,
		readDeadline:  deadline.New(),
		writeDeadline: deadline.New(),
		readable:      make(chan struct{}, 1),
		writable:      make(chan struct{}, 1),
		inbox:         newInbox(&c.grown),
		credit:        firstWindow,
	}
}

func notify(waiter chan struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}

func (s *Stream) Read(p []byte) (int, error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	s.firstRead.Do(s.openEarlyWindow)
	for s.readDeadline.Err() == nil {
		ended := context.Cause(s.carrier.life)
		if n, err := s.readNow(p); n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
		if ended != nil {
			return 0, ended
		}
		select {
		case <-s.readable:
		case <-s.readDeadline.Done():
		case <-s.carrier.life.Done():
		}
	}
	return 0, os.ErrDeadlineExceeded
}

// openEarlyWindow lets all lanes gather speed from the start, which the first window is too small for.
func (s *Stream) openEarlyWindow() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.readErr != nil {
		return
	}
	if credit := s.inbox.growTo(earlyWindow, windowBudget-maxWindow); credit > 0 {
		s.carrier.bond.sendNow(frame(frameCredit, s.id, credit))
	}
}

func (s *Stream) readNow(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.inbox.empty() {
		return 0, s.readErr
	}
	n := s.inbox.read(p)
	if s.readErr == nil && s.inbox.creditDue() {
		s.carrier.bond.sendNow(frame(frameCredit, s.id, s.inbox.grant(s.carrier.bond.shortestRoundTrip())))
	}
	return n, nil
}

func (s *Stream) Write(p []byte) (written int, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.midWrite = false
	}()
	for s.writeDeadline.Err() == nil {
		n, room, err := s.writeNow(p[written:])
		written += n
		if err != nil || written == len(p) {
			return written, err
		}
		if n > 0 {
			continue
		}
		select {
		case <-room:
		case <-s.writable:
		case <-s.writeDeadline.Done():
		case <-s.carrier.life.Done():
		}
	}
	return written, os.ErrDeadlineExceeded
}

// writeNow sends one frame if it can. If the bond is full, room closes when it no longer is.
func (s *Stream) writeNow(p []byte) (n int, room <-chan struct{}, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := cmp.Or(s.writeErr, context.Cause(s.carrier.life)); err != nil {
		return 0, nil, err
	}
	if size := min(len(p), s.credit, maxData); size > 0 {
		room = s.carrier.bond.trySend(frame(frameData, s.id, size), p[:size])
		if room == nil {
			n = size
		}
	}
	s.credit -= n
	s.midWrite = n < len(p)
	return n, room, nil
}

// CloseWrite ends this side's half, after any Write that is under way.
func (s *Stream) CloseWrite() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return net.ErrClosed
	case s.writeErr == nil:
		s.writeErr = errHalfClosed
		s.carrier.bond.sendNow(frame(frameCloseWrite, s.id, 0))
	}
	return context.Cause(s.carrier.life)
}

// Close ends the stream in order, unless it cuts a Write short.
func (s *Stream) Close() error {
	s.end(frameClose)
	return nil
}

// Abort ends the stream at once, with an error for the other side.
func (s *Stream) Abort() { s.end(frameAbort) }

func (s *Stream) end(kind byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	if s.midWrite {
		kind = frameAbort
	}
	s.closed, s.readErr, s.writeErr = true, net.ErrClosed, net.ErrClosed
	s.inbox.discard()
	notify(s.readable)
	notify(s.writable)
	s.carrier.forget(s.id)
	s.carrier.bond.sendNow(frame(kind, s.id, 0))
	<-s.carrier.places
}

// gotData takes over data.
func (s *Stream) gotData(data []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	if s.readErr != nil || !s.inbox.add(data) {
		return errBadFrame
	}
	notify(s.readable)
	return nil
}

func (s *Stream) gotSignal(kind byte, value int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch kind {
	case frameCredit:
		s.credit = min(s.credit+value, maxCredit)
	case frameCloseWrite:
		s.readErr = cmp.Or(s.readErr, io.EOF)
	case frameClose:
		s.readErr, s.writeErr = cmp.Or(s.readErr, io.EOF), cmp.Or(s.writeErr, errPeerClosed)
	case frameAbort:
		s.readErr, s.writeErr = cmp.Or(s.readErr, errAborted), cmp.Or(s.writeErr, errAborted)
	}
	notify(s.readable)
	notify(s.writable)
}

type streamAddr struct{}

func (streamAddr) Network() string { return "sleap-rtc" }
func (streamAddr) String() string  { return "stream" }

// LocalAddr returns a placeholder.
func (s *Stream) LocalAddr() net.Addr { return streamAddr{} }

// RemoteAddr returns a placeholder.
func (s *Stream) RemoteAddr() net.Addr { return streamAddr{} }

// SetDeadline sets both deadlines.
func (s *Stream) SetDeadline(at time.Time) error {
	return errors.Join(s.SetReadDeadline(at), s.SetWriteDeadline(at))
}

// SetReadDeadline is as net.Conn describes it.
func (s *Stream) SetReadDeadline(at time.Time) error {
	s.readDeadline.Set(at)
	return nil
}

// SetWriteDeadline is as net.Conn describes it.
func (s *Stream) SetWriteDeadline(at time.Time) error {
	s.writeDeadline.Set(at)
	return nil
}
