package stream

import (
	"context"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/pion/transport/v5/deadline"
)

// Conn is a peer's view of a Socket.
type Conn struct {
	socket *Socket

	incoming chan *Chunk
	readErr  error // set before incoming is closed

	reading      sync.Mutex
	chunk        *Chunk // partly read, or nil
	readDeadline *deadline.Deadline

	writing       sync.Mutex
	writeDeadline *deadline.Deadline

	closed chan struct{}
	once   sync.Once
}

// NewConn takes over socket.
func NewConn(socket *Socket) *Conn {
	c := &Conn{
		socket:        socket,
		incoming:      make(chan *Chunk, 1),
		readDeadline:  deadline.New(),
		writeDeadline: deadline.New(),
		closed:        make(chan struct{}),
	}
	go c.receive()
	return c
}

func (c *Conn) receive() {
	defer c.socket.Abort()
	for {
		chunk, err := c.socket.Receive()
		if err != nil {
			c.readErr = err
			close(c.incoming)
			return
		}
		select {
		case c.incoming <- chunk:
		case <-c.closed:
			chunk.Release()
		}
	}
}

func (c *Conn) Read(p []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	switch {
	case c.isClosed():
		return 0, net.ErrClosed
	case c.readDeadline.Err() != nil:
		return 0, os.ErrDeadlineExceeded
	case c.chunk == nil:
		if err := c.awaitChunk(); err != nil {
			return 0, err
		}
	}
	n := copy(p, c.chunk.Bytes)
	c.chunk.Bytes = c.chunk.Bytes[n:]
	if len(c.chunk.Bytes) == 0 {
		c.chunk.Release()
		c.chunk = nil
	}
	return n, nil
}

func (c *Conn) awaitChunk() error {
	select {
	case c.chunk = <-c.incoming:
		if c.chunk == nil {
			return c.readErr
		}
		return nil
	case <-c.readDeadline.Done():
		return os.ErrDeadlineExceeded
	case <-c.closed:
		return net.ErrClosed
	}
}

func (c *Conn) Write(p []byte) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.writeDeadline.Err() != nil {
		return 0, os.ErrDeadlineExceeded
	}
	// Half a message cannot be taken back, so a Write that times out ends the stream.
	stop := context.AfterFunc(c.writeDeadline.Context(), c.socket.Abort)
	written, err := c.send(p)
	if !stop() {
		return written, os.ErrDeadlineExceeded
	}
	return written, err
}

func (c *Conn) send(p []byte) (written int, err error) {
	for piece := range slices.Chunk(p, MaxMessage) {
		if c.isClosed() {
			return written, net.ErrClosed
		}
		if err := c.socket.Send(piece); err != nil {
			return written, err
		}
		written += len(piece)
	}
	return written, nil
}

// Close does not block. It ends the stream in order, unless it cuts a Write short.
func (c *Conn) Close() error {
	c.once.Do(func() {
		close(c.closed)
		if !c.writing.TryLock() {
			c.socket.Abort()
			return
		}
		defer c.writing.Unlock()
		c.socket.Finish()
	})
	return nil
}

func (c *Conn) isClosed() bool {
	select {
	case <-c.closed:
		return true
	default:
		return false
	}
}

// LocalAddr returns this end's address on the connection to the relay.
func (c *Conn) LocalAddr() net.Addr { return c.socket.raw.LocalAddr() }

// RemoteAddr returns the address of the relay, or of a proxy.
func (c *Conn) RemoteAddr() net.Addr { return c.socket.raw.RemoteAddr() }

// SetDeadline sets both deadlines.
func (c *Conn) SetDeadline(at time.Time) error {
	c.readDeadline.Set(at)
	return c.SetWriteDeadline(at)
}

// SetReadDeadline is as net.Conn describes it.
func (c *Conn) SetReadDeadline(at time.Time) error {
	c.readDeadline.Set(at)
	return nil
}

// SetWriteDeadline sets a time past which Write fails. A pending one breaks the stream.
func (c *Conn) SetWriteDeadline(at time.Time) error {
	c.writeDeadline.Set(at)
	return nil
}
