package relay

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"
)

// grant is the content of a TURN user name. The password is its MAC under the key
// of the node that issued it, so any node can check it and none has to store it.
type grant struct {
	expires time.Time
	issued  time.Time
	node    nodeID
	socket  uint64
	worker  bool
	// These are digests, since a user name crosses the network in the clear.
	room, session, member string
	// sealed is the access behind those digests. It is empty on an open relay.
	sealed string
}

func roomTag(room string) string         { return digest("room", room) }
func sessionTag(id string) string        { return digest("session", id) }
func memberTag(user, room string) string { return digest("member", user, room) }

func (g grant) tagged(tag string) bool { return tag == g.room || tag == g.session || tag == g.member }

func (g grant) String() string {
	session := g.session
	if g.sealed != "" {
		// A node of an earlier release takes exactly eight fields.
		session += "." + g.sealed
	}
	return fmt.Sprintf("%d:%d:%d:%d:%t:%s:%s:%s",
		g.expires.Unix(), g.issued.UnixMicro(), g.node, g.socket, g.worker, g.room, session, g.member)
}

func parseGrant(username string) (grant, bool) {
	fields := strings.Split(username, ":")
	if len(fields) != 8 || len(fields[5]) != digestLength {
		return grant{}, false
	}
	expires, _ := strconv.ParseInt(fields[0], 10, 64)
	issued, _ := strconv.ParseInt(fields[1], 10, 64)
	node, _ := strconv.ParseUint(fields[2], 10, 32)
	socket, _ := strconv.ParseUint(fields[3], 10, 64)
	session, sealed, _ := strings.Cut(fields[6], ".")
	g := grant{
		expires: time.Unix(expires, 0),
		issued:  time.UnixMicro(issued),
		node:    nodeID(node),
		socket:  socket,
		worker:  fields[4] == "true",
		room:    fields[5],
		session: session,
		sealed:  sealed,
		member:  fields[7],
	}
	// A field that did not parse above makes this comparison fail.
	return g, g.String() == username
}

// credentials issues and checks TURN credentials.
type credentials struct {
	nodes  *nodes
	limits *limits

	mu      sync.Mutex
	revoked map[string]time.Time // grants with the tag, if issued before then, are void
	pruned  time.Time
}

func newCredentials(nodes *nodes, limits *limits) *credentials {
	return &credentials{nodes: nodes, limits: limits, revoked: map[string]time.Time{}}
}

func (c *credentials) issue(e *entry) (username, password string) {
	now := time.Now()
	g := grant{
		expires: now.Add(c.limits.credentials),
		issued:  now,
		node:    e.Node,
		socket:  e.Socket,
		worker:  e.isWorker(),
		room:    roomTag(e.Room),
	}
	if e.User != "" {
		g.session = sessionTag(e.Session)
		g.member = memberTag(e.User, e.Room)
		g.sealed = access{user: e.User, session: e.Session, room: e.Room}.seal(c.nodes.key)
	}
	if len(g.String()) > maxTURNUsername {
		g.sealed = ""
	}
	return g.String(), sign(c.nodes.key, g.String())
}

// password returns the password of a user name that is good for the request. Age
// matters only for a new allocation: one that exists may be kept up, so that a
// transfer can outlast its credentials.
func (c *credentials) password(username string, allocating bool) (string, bool) {
	g, ok := parseGrant(username)
	key := c.nodes.keyOf(g.node)
	if !ok || len(key) == 0 || (allocating && time.Now().After(g.expires)) || c.isRevoked(g) {
		return "", false
	}
	return sign(key, username), true
}

// turnKey returns the key with which a TURN request of the method must be signed.
func (c *credentials) turnKey(username string, method stun.Method) ([]byte, bool) {
	password, ok := c.password(username, method == stun.MethodAllocate)
	return turn.GenerateAuthKey(username, turnRealm, password), ok
}

func sign(key []byte, username string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(username))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func (c *credentials) revoke(tag string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	c.revoked[tag] = now
	if now.Sub(c.pruned) > c.limits.credentials {
		c.pruned = now
		maps.DeleteFunc(c.revoked, func(_ string, at time.Time) bool { return now.Sub(at) > c.limits.credentials })
	}
}

func (c *credentials) isRevoked(g grant) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.ContainsFunc([]string{g.room, g.session, g.member}, func(tag string) bool {
		at, revoked := c.revoked[tag]
		return revoked && !g.issued.After(at)
	})
}
