package carrier

import (
	"slices"
	"sync"
	"time"

	"github.com/quic-go/quic-go"
)

const (
	// maxBacklog stays under the 256 packets that quic-go queues for a connection.
	maxBacklog = 200
	// backlogPatience is how long the reader waits for connections that make no progress.
	backlogPatience = 20 * time.Millisecond
	backlogPoll     = 50 * time.Microsecond
)

// backlog keeps quic-go from reading the socket faster than it decrypts. It would drop the
// excess, and the sender would take that for a full link. The socket's buffer is far larger.
type backlog struct {
	mu    sync.Mutex
	conns []*quic.Conn

	// The rest belongs to the reader. Of the packets read, dropped will never be processed.
	dropped   uint64
	nextCheck uint64
}

func (b *backlog) track(conn *quic.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.conns = append(b.conns, conn)
}

// processed counts the packets of the connections that are open.
func (b *backlog) processed() (packets uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.conns = slices.DeleteFunc(b.conns, func(conn *quic.Conn) bool { return conn.Context().Err() != nil })
	for _, conn := range b.conns {
		packets += conn.ConnectionStats().PacketsReceived
	}
	return packets
}

// wait returns once there is room for more than the packets read so far.
func (b *backlog) wait(read uint64) {
	if read < b.nextCheck {
		return
	}
	processed := b.processed()
	since := time.Now()
	for read >= processed+b.dropped+maxBacklog*2/3 {
		if time.Since(since) > backlogPatience {
			b.dropped = read - processed
			break
		}
		time.Sleep(backlogPoll)
		processed = b.processed()
	}
	// What was given up for dropped may only have been late.
	b.dropped = min(b.dropped, read-min(read, processed))
	b.nextCheck = processed + b.dropped + maxBacklog
}
