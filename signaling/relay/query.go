package relay

import (
	"context"
	"encoding/json"
	"sync"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// Nodes share no state. Each knows its own sockets, and is asked about them when
// the need arises, so a node that dies leaves nothing behind to clean up.

// query is a question or an order for one node, this one included.
type query struct {
	Op      string
	Room    string             `json:",omitempty"`
	ID      string             `json:",omitempty"`
	User    string             `json:",omitempty"`
	Socket  uint64             `json:",omitempty"`
	Filters *signaling.Filters `json:",omitempty"`
	After   *string            `json:",omitempty"`
	Message json.RawMessage    `json:",omitempty"`
}

const (
	opFindPeer      = "find-peer"
	opFindUser      = "find-user"
	opDiscover      = "discover"
	opDeliver       = "deliver"
	opEvict         = "evict"
	opEndSession    = "end-session"
	opEndMembership = "end-membership"
)

// answer is the result of a query. A node that has ended gives the zero value.
type answer struct {
	Entries  []*entry  `json:",omitempty"`
	Listings []listing `json:",omitempty"`
	Next     string    `json:",omitempty"` // the last id of a page that has a sequel
	Searched int       `json:",omitempty"`
	Done     bool      `json:",omitempty"`

	// unanswered says that a node which may be alive did not answer.
	unanswered bool
}

func (a *answer) add(other answer) {
	a.Entries = append(a.Entries, other.Entries...)
	a.Listings = append(a.Listings, other.Listings...)
	a.Searched += other.Searched
	a.unanswered = a.unanswered || other.unanswered
	if other.Next != "" && (a.Next == "" || other.Next < a.Next) {
		a.Next = other.Next
	}
}

// execute answers a query from memory. It never waits for a peer or a database.
func (s *Server) execute(q query) answer {
	switch q.Op {
	case opFindPeer:
		return answer{Entries: s.directory.peer(q.Room, q.ID)}
	case opFindUser:
		return answer{Entries: s.directory.ofUser(q.User)}
	case opDiscover:
		if q.Filters != nil {
			return s.directory.search(q)
		}
	case opDeliver:
		c := s.directory.socket(q.Socket)
		return answer{Done: c != nil && c.send(q.Message)}
	case opEvict:
		if c := s.directory.socket(q.Socket); c != nil {
			c.end(websocket.StatusNormalClosure, "replaced by a newer socket of the same peer")
		}
	case opEndSession:
		s.endSession(q.ID)
	case opEndMembership:
		s.endMembership(q.User, q.Room)
	}
	return answer{}
}

func (s *Server) askNode(ctx context.Context, node nodeID, q query) answer {
	if node == s.nodes.self {
		return s.execute(q)
	}
	return s.bus.Load().ask(ctx, node, q)
}

func (s *Server) askOthers(ctx context.Context, q query) answer {
	var (
		all  answer
		mu   sync.Mutex
		asks sync.WaitGroup
	)
	for _, node := range s.nodes.live() {
		asks.Go(func() {
			one := s.askNode(ctx, node, q)
			mu.Lock()
			defer mu.Unlock()
			all.add(one)
		})
	}
	asks.Wait()
	return all
}

func (s *Server) askAll(ctx context.Context, q query) answer {
	all := s.execute(q)
	all.add(s.askOthers(ctx, q))
	return all
}

// findPeer asks other nodes only when the peer is not on this one.
func (s *Server) findPeer(ctx context.Context, room, id string) []*entry {
	if here := s.directory.peer(room, id); here != nil {
		return here
	}
	return s.askOthers(ctx, query{Op: opFindPeer, Room: room, ID: id}).Entries
}
