package relay

import (
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// entry says who is at a socket. It is never changed, only replaced, so it can be
// read without a lock. Its exported fields are what other nodes are told.
type entry struct {
	Node   nodeID
	Socket uint64
	// User and Session are set by identify, the rest by register.
	User, Session  string
	Room, ID, Role string
	Resume         string // a digest
	Python         bool

	source       netip.Prefix
	wantedID     string
	metadata     signaling.Metadata
	listing      json.RawMessage // the peer as discovery shows it
	shortListing json.RawMessage // the same in a crowded list
}

func (e *entry) isWorker() bool { return e.Role == signaling.RoleWorker }

// address is what others write in target to reach the socket.
func (e *entry) address() string {
	if e.ID == "" {
		return e.User
	}
	return e.ID
}

type peerName struct{ room, id string }

// directory indexes the sockets of this node. Every look-up for routing is by
// key, so its cost does not depend on the number of peers.
type directory struct {
	// globalIDs makes a peer id unique across rooms. With accounts, signals may
	// cross rooms, and their sender must still name one peer.
	globalIDs bool

	mu         sync.RWMutex
	closed     bool
	lastNumber uint64 // of a socket
	sockets    map[uint64]*socket
	peers      map[peerName]*socket
	rooms      groups
	users      groups
}

type groups map[string]map[*socket]struct{}

func (g groups) add(key string, c *socket) {
	if key == "" {
		return
	}
	if g[key] == nil {
		g[key] = map[*socket]struct{}{}
	}
	g[key][c] = struct{}{}
}

func (g groups) remove(key string, c *socket) {
	delete(g[key], c)
	if len(g[key]) == 0 {
		delete(g, key)
	}
}

func (d *directory) init(globalIDs bool) {
	d.globalIDs = globalIDs
	d.sockets = map[uint64]*socket{}
	d.peers = map[peerName]*socket{}
	d.rooms = groups{}
	d.users = groups{}
}

func (d *directory) name(room, id string) peerName {
	if d.globalIDs {
		room = ""
	}
	return peerName{room, id}
}

// add gives c its first entry. It reports false during a shutdown.
func (d *directory) add(c *socket) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastNumber++
	c.self.Store(&entry{Node: c.server.nodes.self, Socket: d.lastNumber, source: sourceOf(parseHop(c.from).Addr())})
	if !d.closed {
		d.sockets[d.lastNumber] = c
	}
	return !d.closed
}

// replace makes next the entry of c. It reports false if another socket has the
// peer id, or c has been removed.
func (d *directory) replace(c *socket, next *entry) bool {
	name := d.name(next.Room, next.ID)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.sockets[next.Socket] != c {
		return false
	}
	if holder := d.peers[name]; holder != nil && holder != c {
		return false
	}
	d.unindex(c)
	c.self.Store(next)
	if next.ID != "" {
		d.peers[name] = c
	}
	d.rooms.add(next.Room, c)
	d.users.add(next.User, c)
	return true
}

func (d *directory) remove(c *socket) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if self := c.self.Load(); self != nil && d.sockets[self.Socket] == c {
		d.unindex(c)
		delete(d.sockets, self.Socket)
	}
}

func (d *directory) unindex(c *socket) {
	self := c.self.Load()
	delete(d.peers, d.name(self.Room, self.ID))
	d.rooms.remove(self.Room, c)
	d.users.remove(self.User, c)
}

// shutDown refuses further sockets and returns the present ones.
func (d *directory) shutDown() []*socket {
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	return d.all()
}

func (d *directory) all() []*socket {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return slices.Collect(maps.Values(d.sockets))
}

func (d *directory) socket(number uint64) *socket {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.sockets[number]
}

func (d *directory) peer(room, id string) []*entry {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if c := d.peers[d.name(room, id)]; c != nil {
		return []*entry{c.self.Load()}
	}
	return nil
}

func (d *directory) inRoom(room string) []*entry { return d.entries(d.rooms, room) }
func (d *directory) ofUser(user string) []*entry { return d.entries(d.users, user) }

func (d *directory) entries(g groups, key string) []*entry {
	d.mu.RLock()
	defer d.mu.RUnlock()
	found := make([]*entry, 0, len(g[key]))
	for c := range g[key] {
		found = append(found, c.self.Load())
	}
	return found
}

func (d *directory) peerCount() int {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return len(d.peers)
}

func (d *directory) roomCount() int {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return len(d.rooms)
}
