package carrier

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-yamux/v5"
)

// muxHeader is the size of the header of a yamux frame.
const muxHeader = 12

// Stream is one byte stream in both directions. peer.Stream describes its methods.
type Stream struct {
	carrier   *Carrier
	inner     *yamux.Stream
	freePlace func()

	// yamux takes one reader and one writer at a time.
	reading, writing sync.Mutex
	closed           atomic.Bool
	readDeadline     atomic.Pointer[time.Time]
}

func (s *Stream) Read(p []byte) (int, error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	if s.closed.Load() {
		return 0, net.ErrClosed
	}
	// Past its deadline yamux would still return data, and lose the window update for it.
	if at := s.readDeadline.Load(); at != nil && !at.IsZero() && time.Now().After(*at) {
		return 0, os.ErrDeadlineExceeded
	}
	n, err := s.inner.Read(p)
	return n, s.explain(err)
}

func (s *Stream) Write(p []byte) (written int, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	for piece := range slices.Chunk(p, maxSegment-muxHeader) {
		s.carrier.queue.awaitRoom()
		n, err := s.inner.Write(piece)
		s.carrier.queue.add(n)
		written += n
		if err != nil {
			return written, s.explain(err)
		}
	}
	return written, nil
}

func (s *Stream) explain(err error) error {
	if err != nil && s.closed.Load() {
		return net.ErrClosed
	}
	return s.carrier.explain(err)
}

// CloseWrite ends this side's half.
func (s *Stream) CloseWrite() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.explain(s.inner.CloseWrite())
}

// Close ends the stream in order, unless it cuts a Write short.
func (s *Stream) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	if !s.writing.TryLock() {
		s.Abort()
		return nil
	}
	defer s.writing.Unlock()
	_ = s.inner.CloseWrite() // It fails only on a stream that has ended already.
	_ = s.inner.SetReadDeadline(time.Unix(1, 0))
	go s.drain()
	return nil
}

// drain waits for the other side's end. A reset now would drop what that side has not read.
func (s *Stream) drain() {
	defer s.Abort()
	s.reading.Lock()
	defer s.reading.Unlock()
	_ = s.inner.SetReadDeadline(time.Time{})
	if _, err := s.inner.Read(make([]byte, 1)); err == nil {
		_ = s.inner.SetReadDeadline(time.Now().Add(linger))
		_, _ = io.Copy(io.Discard, s.inner)
	}
}

// Abort ends the stream at once, with an error for the other side.
func (s *Stream) Abort() {
	s.closed.Store(true)
	_ = s.inner.Reset()
	s.freePlace()
}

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
	s.readDeadline.Store(&at)
	return s.inner.SetReadDeadline(at)
}

// SetWriteDeadline is as net.Conn describes it.
func (s *Stream) SetWriteDeadline(at time.Time) error { return s.inner.SetWriteDeadline(at) }

// muxQueue counts the bytes that wait inside yamux, and keeps them few. Left alone it
// queues 64 frames, and a keystroke would wait behind megabytes of a file.
type muxQueue struct {
	life  context.Context
	mu    sync.Mutex
	room  sync.Cond
	bytes int
}

func newMuxQueue(life context.Context) *muxQueue {
	q := &muxQueue{life: life}
	q.room.L = &q.mu
	context.AfterFunc(life, func() { q.add(0) })
	return q
}

func (q *muxQueue) add(bytes int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.bytes += bytes
	if bytes <= 0 {
		q.room.Broadcast()
	}
}

func (q *muxQueue) awaitRoom() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.bytes >= maxUnsent && q.life.Err() == nil {
		q.room.Wait()
	}
}
