// Package stream carries one end of a joined byte stream on a WebSocket. Peers and
// the relay both use it.
//
// A binary message holds the next bytes, and an empty one keeps the socket alive. A
// text message ends the stream in order, and its receiver closes the connection.
// WebSocket pings and close frames are not used: both time out behind a full buffer.
package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
)

// The headers of a request to join. The room and the ticket are query-escaped. They
// are not in the URL, which proxies log.
const (
	HeaderRoom   = "Sleap-Rtc-Room"
	HeaderRole   = "Sleap-Rtc-Role"
	HeaderTicket = "Sleap-Rtc-Ticket"
)

const (
	// MaxMessage is the most bytes in one message.
	MaxMessage = 128 << 10
	// keepAliveEvery is well under the minute after which proxies drop an idle socket.
	keepAliveEvery = 10 * time.Second
	// maxSilence is how long a reader waits for the next whole message.
	maxSilence = 40 * time.Second
	// linger is how long the far end gets to take the last bytes.
	linger = time.Minute
)

// ErrEnded is what Send returns after the far end has ended the stream in order.
var ErrEnded = errors.New("the other side has closed the stream")

// Chunk holds the bytes of one message.
type Chunk struct {
	Bytes []byte
	// The spare byte lets a read reach the end of a message of full size.
	space [MaxMessage + 1]byte
}

var chunks = sync.Pool{New: func() any { return new(Chunk) }}

// Release gives the chunk's memory back for reuse.
func (c *Chunk) Release() { chunks.Put(c) }

// Socket sends and receives the messages. It holds no buffer while it is idle.
type Socket struct {
	ws  *websocket.Conn
	raw net.Conn // Closing it never blocks, and ends every read and write.

	sending sync.Mutex
	ended   atomic.Bool
	aborted chan struct{}
	once    sync.Once
}

// NewSocket takes over ws, which runs on raw. The socket must end in Abort.
func NewSocket(ws *websocket.Conn, raw net.Conn) *Socket {
	ws.SetReadLimit(MaxMessage)
	s := &Socket{ws: ws, raw: raw, aborted: make(chan struct{})}
	go s.keepAlive()
	return s
}

func (s *Socket) keepAlive() {
	ticker := time.NewTicker(keepAliveEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_ = s.Send(nil) // The reader notices a broken socket.
		case <-s.aborted:
			_ = s.ws.CloseNow()
			return
		}
	}
}

// Receive returns the next bytes. Only an orderly end gives io.EOF.
func (s *Socket) Receive() (*Chunk, error) {
	for {
		_ = s.raw.SetReadDeadline(time.Now().Add(maxSilence))
		kind, message, err := s.ws.Reader(context.Background())
		if err != nil {
			return nil, broken(err)
		}
		if kind == websocket.MessageText {
			s.ended.Store(true)
			return nil, io.EOF
		}
		chunk, err := readChunk(message)
		if err != nil {
			return nil, broken(err)
		}
		if len(chunk.Bytes) > 0 {
			return chunk, nil
		}
		chunk.Release()
	}
}

func readChunk(message io.Reader) (*Chunk, error) {
	chunk, _ := chunks.Get().(*Chunk)
	size := 0
	for size <= MaxMessage {
		n, err := message.Read(chunk.space[size:])
		size += n
		if err == io.EOF && size <= MaxMessage { // A wrapped EOF is a cut connection.
			chunk.Bytes = chunk.space[:size]
			return chunk, nil
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, websocket.ErrMessageTooBig
}

// broken does not wrap cause, which may match io.EOF.
func broken(cause error) error {
	return fmt.Errorf("the stream through the relay broke: %s", cause.Error())
}

// Send sends at most MaxMessage bytes. It blocks while the far end is behind.
func (s *Socket) Send(data []byte) error {
	err := s.write(websocket.MessageBinary, data)
	switch {
	case s.ended.Load():
		return ErrEnded
	case err != nil:
		return broken(err)
	}
	return nil
}

func (s *Socket) write(kind websocket.MessageType, data []byte) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	gatherer, gathers := s.raw.(*Gatherer)
	if !gathers {
		return s.ws.Write(context.Background(), kind, data)
	}
	gatherer.hold()
	err := s.ws.Write(context.Background(), kind, data)
	return errors.Join(err, gatherer.flush())
}

// Finish ends the stream in order, without blocking. The caller must go on receiving
// until that fails: to close a connection with unread bytes drops the unsent ones.
func (s *Socket) Finish() {
	go func() {
		giveUp := time.AfterFunc(linger, s.Abort)
		defer giveUp.Stop()
		_ = s.write(websocket.MessageText, []byte("end"))
		<-s.aborted
	}()
}

// Abort closes the connection at once.
func (s *Socket) Abort() {
	s.once.Do(func() {
		_ = s.raw.Close()
		close(s.aborted)
	})
}
