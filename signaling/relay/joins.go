package relay

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// farEnd takes what one end of a join sends. It is the other end's socket, or a
// bridge to the node that has that socket. Only Send blocks.
type farEnd interface {
	Send(data []byte) error
	Finish()
	Abort()
}

// joinEnd is one of the two WebSockets of a join.
type joinEnd struct {
	key, otherKey string
	tags          []string // the room, session and membership whose revocation ends it

	ctx    context.Context
	cancel context.CancelFunc
	tasks  sync.WaitGroup

	// These are set once, under joins.mu.
	socket *stream.Socket
	far    farEnd
	paired chan struct{} // closed when far is set
}

// joins pairs the ends that have come to this node, with each other or across the bus.
type joins struct {
	server   *Server
	ctx      context.Context
	shutDown context.CancelFunc

	mu   sync.RWMutex
	ends map[string]*joinEnd
	// spent and spentBefore have the keys of past ends. When spent is full it becomes spentBefore.
	spent, spentBefore map[string]bool
}

func newJoins(s *Server) *joins {
	j := &joins{server: s, ends: map[string]*joinEnd{}, spent: map[string]bool{}}
	j.ctx, j.shutDown = context.WithCancel(context.Background())
	return j
}

// open returns nil if the role has used the ticket before.
func (j *joins) open(r joinRequest, session Session) *joinEnd {
	end := &joinEnd{tags: []string{roomTag(r.room)}, paired: make(chan struct{})}
	end.key, end.otherKey = r.keys()
	if session.UserID != "" {
		end.tags = append(end.tags, sessionTag(session.ID), memberTag(session.UserID, r.room))
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.ends[end.key] != nil || j.spent[end.key] || j.spentBefore[end.key] {
		return nil
	}
	end.ctx, end.cancel = context.WithCancel(j.ctx)
	j.ends[end.key] = end
	return end
}

func (j *joins) close(end *joinEnd) {
	end.cancel()
	end.tasks.Wait()
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.ends, end.key)
	if len(j.spent) >= maxSpentTickets {
		j.spentBefore = j.spent
		j.spent = map[string]bool{}
	}
	j.spent[end.key] = true
}

// run carries what the end's peer sends, until the stream is over.
func (j *joins) run(end *joinEnd, socket *stream.Socket) {
	defer socket.Abort()
	far := j.awaitPartner(end, socket)
	if far == nil {
		return
	}
	if b, ok := far.(*bridge); ok {
		end.tasks.Go(b.deliver)
		end.tasks.Go(b.watch)
	}
	stop := context.AfterFunc(end.ctx, func() {
		socket.Abort()
		far.Abort()
	})
	defer stop()
	if j.carry(socket, far) {
		far.Finish()
	} else {
		far.Abort()
	}
}

// carry reports whether the peer ended the stream in order.
func (j *joins) carry(from *stream.Socket, to farEnd) bool {
	for {
		chunk, err := from.Receive()
		if err != nil {
			return errors.Is(err, io.EOF)
		}
		j.server.metrics.joinBytes.Add(float64(len(chunk.Bytes)))
		err = to.Send(chunk.Bytes)
		chunk.Release()
		// After the far end has finished, this peer may still have its last bytes to read.
		if err != nil && !errors.Is(err, stream.ErrEnded) {
			return false
		}
	}
}

// awaitPartner returns the other end, or nil if none comes.
func (j *joins) awaitPartner(end *joinEnd, socket *stream.Socket) farEnd {
	j.mu.Lock()
	end.socket = socket
	if other := j.ends[end.otherKey]; other.isWaiting() && end.isWaiting() {
		end.pair(other.socket)
		other.pair(socket)
	}
	j.mu.Unlock()

	giveUp := time.AfterFunc(j.server.limits.introduction, end.cancel)
	defer giveUp.Stop()
	for {
		j.mu.RLock()
		waiting, far := end.isWaiting(), end.far
		j.mu.RUnlock()
		if !waiting {
			return far
		}
		j.seek(end)
		select {
		case <-end.paired:
		case <-end.ctx.Done():
		case <-time.After(helloInterval):
		}
	}
}

// isWaiting needs joins.mu. It stays false once the end is cancelled.
func (e *joinEnd) isWaiting() bool {
	return e != nil && e.socket != nil && e.far == nil && e.ctx.Err() == nil
}

// pair needs joins.mu.
func (e *joinEnd) pair(far farEnd) {
	e.far = far
	close(e.paired)
}

func (j *joins) closeTagged(tag string) {
	j.mu.RLock()
	defer j.mu.RUnlock()
	for _, end := range j.ends {
		if slices.Contains(end.tags, tag) {
			end.cancel()
		}
	}
}

func (j *joins) count() int {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return len(j.ends)
}
