package relay

import (
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// joinNote is a message between the nodes of a join's two ends.
type joinNote struct {
	kind noteKind
	key  string // of the end that it is for
	from nodeID
	// sent is the total weight of the data that the sender published before this note.
	sent uint64
	// taken is the total weight of the data that the sender has passed on to its peer.
	taken uint64
	data  []byte
}

type noteKind byte

const (
	noteSeek   noteKind = iota + 1 // to every node, by an end that waits
	noteFound                      // the answer of the node with the other end
	noteData                       // with no data, it only reports the totals
	noteFinish                     // the orderly end
	noteAbort
)

const noteHeader = 1 + digestLength + 4 + 8 + 8

var noteBuffers = sync.Pool{New: func() any { return new([noteHeader + stream.MaxMessage]byte) }}

func (n joinNote) appendTo(out []byte) []byte {
	out = append(out, byte(n.kind))
	out = append(out, n.key...)
	out = binary.BigEndian.AppendUint32(out, uint32(n.from))
	out = binary.BigEndian.AppendUint64(out, n.sent)
	out = binary.BigEndian.AppendUint64(out, n.taken)
	return append(out, n.data...)
}

func parseJoinNote(in []byte) (joinNote, bool) {
	if len(in) < noteHeader || len(in) > noteHeader+stream.MaxMessage {
		return joinNote{}, false
	}
	numbers := in[1+digestLength:]
	return joinNote{
		kind:  noteKind(in[0]),
		key:   string(in[1 : 1+digestLength]),
		from:  nodeID(binary.BigEndian.Uint32(numbers)),
		sent:  binary.BigEndian.Uint64(numbers[4:]),
		taken: binary.BigEndian.Uint64(numbers[12:]),
		data:  in[noteHeader:],
	}, true
}

// weight is how much of the window a message takes. A small one counts as leastWeight,
// which bounds the number of messages in the window.
func weight(data []byte) uint64 { return uint64(max(len(data), leastWeight)) }

// seek asks the other nodes for the end's partner. Each end is on its node before it
// seeks, so of two that come at once, at least one finds the other.
func (j *joins) seek(end *joinEnd) {
	s := j.server
	for _, node := range s.nodes.live() {
		_ = s.bus.Load().sendNote(node, joinNote{kind: noteSeek, key: end.otherKey, from: s.nodes.self})
	}
}

// receive takes a note from another node. It waits for no peer.
func (j *joins) receive(message []byte) {
	note, ok := parseJoinNote(message)
	if !ok {
		return
	}
	if b := j.bridgeFor(note); b != nil {
		b.receive(note)
	}
}

// bridgeFor returns the bridge from the note's end to the note's node, or nil. An end
// that is waiting gets its bridge here.
func (j *joins) bridgeFor(note joinNote) *bridge {
	j.mu.Lock()
	defer j.mu.Unlock()
	end := j.ends[note.key]
	if end == nil {
		return nil
	}
	if end.isWaiting() && (note.kind == noteSeek || note.kind == noteFound) {
		b := newBridge(j.server, end, note.from)
		// The other node drops data that comes before this.
		_ = b.publish(noteFound, nil)
		end.pair(b)
	}
	if b, ok := end.far.(*bridge); ok && b.node == note.from {
		return b
	}
	return nil
}

var errBridgeBroken = errors.New("the join's other node is lost")

// bridge is the far end of a join whose other socket is on another node. NATS keeps
// the order of notes but may lose some, and never pushes back. So every note carries
// totals: a gap breaks the join, and a sender stays within a window.
type bridge struct {
	server *Server
	end    *joinEnd
	node   nodeID

	sending sync.Mutex
	sent    atomic.Uint64 // changed under sending
	// acknowledged is how much the other node has passed on to its peer.
	acknowledged atomic.Uint64
	progress     chan struct{} // wakes Send when acknowledged may have grown

	received  uint64 // used by the bus's goroutine alone
	inbox     chan joinNote
	taken     atomic.Uint64
	lastHeard atomic.Pointer[time.Time]
	finished  chan struct{} // closed when the other end has finished
}

func newBridge(s *Server, end *joinEnd, node nodeID) *bridge {
	b := &bridge{
		server:   s,
		end:      end,
		node:     node,
		progress: make(chan struct{}, 1),
		inbox:    make(chan joinNote, bridgeWindow/leastWeight+1),
		finished: make(chan struct{}),
	}
	storeNow(&b.lastHeard)
	return b
}

func (b *bridge) publish(kind noteKind, data []byte) error {
	b.sending.Lock()
	defer b.sending.Unlock()
	note := joinNote{
		kind:  kind,
		key:   b.end.otherKey,
		from:  b.server.nodes.self,
		sent:  b.sent.Load(),
		taken: b.taken.Load(),
		data:  data,
	}
	if len(data) > 0 {
		b.sent.Add(weight(data))
	}
	return b.server.bus.Load().sendNote(b.node, note)
}

func (b *bridge) Send(data []byte) error {
	for b.sent.Load()+weight(data) > b.acknowledged.Load()+bridgeWindow {
		select {
		case <-b.progress:
		case <-b.finished:
			return stream.ErrEnded
		case <-b.end.ctx.Done():
			return errBridgeBroken
		}
	}
	return b.publish(noteData, data)
}

// Finish and Abort ignore a lost note, as the other node then notices the silence.
func (b *bridge) Finish() { _ = b.publish(noteFinish, nil) }
func (b *bridge) Abort()  { _ = b.publish(noteAbort, nil) }

func (b *bridge) hasFinished() bool {
	select {
	case <-b.finished:
		return true
	default:
		return false
	}
}

func (b *bridge) receive(note joinNote) {
	if b.hasFinished() || note.kind == noteSeek {
		return
	}
	if note.kind == noteAbort || note.sent != b.received {
		b.end.cancel()
		return
	}
	storeNow(&b.lastHeard)
	b.acknowledged.Store(note.taken)
	select {
	case b.progress <- struct{}{}:
	default:
	}
	switch {
	case note.kind == noteFinish:
		close(b.finished)
	case len(note.data) > 0:
		b.received += weight(note.data)
	default:
		return
	}
	select {
	case b.inbox <- note:
	default:
		b.end.cancel() // The other node has overrun the window.
	}
}

// deliver passes the other node's data on to this node's peer.
func (b *bridge) deliver() {
	var unreported uint64
	for {
		var note joinNote
		select {
		case note = <-b.inbox:
		case <-b.end.ctx.Done():
			return
		}
		if note.kind == noteFinish {
			b.end.socket.Finish()
			return
		}
		if err := b.end.socket.Send(note.data); err != nil {
			if !errors.Is(err, stream.ErrEnded) {
				b.end.cancel()
			}
			return
		}
		b.taken.Add(weight(note.data))
		unreported += weight(note.data)
		if unreported >= bridgeWindow/4 {
			unreported = 0
			_ = b.publish(noteData, nil) // watch repeats it.
		}
	}
}

// watch reports the totals now and then, and ends the join if the other node does not.
func (b *bridge) watch() {
	silence := b.server.limits.bridgeSilence
	ticker := time.NewTicker(silence / 5)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-b.finished:
			return
		case <-b.end.ctx.Done():
			return
		}
		if time.Since(*b.lastHeard.Load()) > silence {
			b.end.cancel()
		}
		_ = b.publish(noteData, nil)
	}
}
