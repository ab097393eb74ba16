package relay

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"sync"
	"time"
)

// nodeID names one run of a relay. It is also the made-up IPv4 address of that
// node's TURN allocations, in 240.0.0.0/8, which is reserved and routed nowhere.
type nodeID uint32

const virtualOctet = 240

func (n nodeID) addr() netip.Addr {
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(n))))
}

// nodeAt returns the node that a made-up address would belong to.
func nodeAt(addr netip.Addr) (nodeID, bool) {
	addr = addr.Unmap()
	if !addr.Is4() || addr.As4()[0] != virtualOctet {
		return 0, false
	}
	return nodeID(binary.BigEndian.Uint32(addr.AsSlice())), true
}

// nodes is what this node knows of the others.
type nodes struct {
	self nodeID
	key  []byte // signs this node's TURN credentials

	mu     sync.RWMutex
	others map[nodeID]otherNode
}

type otherNode struct {
	key       []byte
	lastHeard time.Time
	gone      bool
	reported  bool // as lost
}

func (o otherNode) alive() bool { return !o.gone && time.Since(o.lastHeard) < nodeSilence }

func newNodes() *nodes {
	random := make([]byte, 4+32)
	_, _ = rand.Read(random)
	random[0] = virtualOctet
	return &nodes{self: nodeID(binary.BigEndian.Uint32(random)), key: random[4:], others: map[nodeID]otherNode{}}
}

// hear records a node's hello, and reports whether the node is new or has come back.
func (n *nodes) hear(id nodeID, key []byte) (isNew bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	isNew = !n.others[id].alive()
	n.others[id] = otherNode{key: key, lastHeard: time.Now()}
	if len(n.others) > maxKnownNodes {
		oldest := id
		for other, node := range n.others {
			if node.lastHeard.Before(n.others[oldest].lastHeard) {
				oldest = other
			}
		}
		delete(n.others, oldest)
	}
	return isNew
}

// lose stops asking a node. Its key stays, for the credentials it gave out.
func (n *nodes) lose(id nodeID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if node, known := n.others[id]; known {
		node.gone = true
		n.others[id] = node
	}
}

// newlyLost returns each node once after it has ended or fallen silent.
func (n *nodes) newlyLost() []nodeID {
	n.mu.Lock()
	defer n.mu.Unlock()
	var ids []nodeID
	for id, node := range n.others {
		if !node.alive() && !node.reported {
			node.reported = true
			n.others[id] = node
			ids = append(ids, id)
		}
	}
	return ids
}

// anySilent reports whether a node has lately fallen silent, and is not known to have ended.
func (n *nodes) anySilent() bool {
	n.mu.RLock()
	defer n.mu.RUnlock()
	for _, node := range n.others {
		if !node.gone && !node.alive() && time.Since(node.lastHeard) < strandedTime {
			return true
		}
	}
	return false
}

func (n *nodes) live() []nodeID {
	n.mu.RLock()
	defer n.mu.RUnlock()
	var ids []nodeID
	for id, node := range n.others {
		if node.alive() {
			ids = append(ids, id)
		}
	}
	return ids
}

// keyOf returns nil for an unknown node.
func (n *nodes) keyOf(id nodeID) []byte {
	if id == n.self {
		return n.key
	}
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.others[id].key
}
