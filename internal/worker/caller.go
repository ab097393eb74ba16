package worker

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// Caller is what the worker knows of an admitted peer, apart from what the peer says.
type Caller struct {
	Role room.Role
	Key  room.KeyKind
	// Address and Via are as in [room.AuditEntry].
	Address, Via string
	// grant is set with a personal key.
	grant people.Grant
}

func (c Caller) proven() bool { return c.Key == room.KeyPersonal }

// access is what a worker knows of the ways in that Run has opened.
type access struct {
	secret secrets.Found
	// otherKeys are those beside the secret and its personal keys.
	otherKeys []room.KeyKind
	spellings [][]byte
}

func (o *Options) describeAccess() access {
	a := access{secret: o.Secret, spellings: o.spellings()}
	if len(o.Tokens.list()) > 0 {
		a.otherKeys = append(a.otherKeys, room.KeyToken)
	}
	if o.CurrentKeys != nil {
		a.otherKeys = append(a.otherKeys, room.KeyAuthorized)
	}
	return a
}

func (c Config) takesPersonalKeys() bool { return c.StateDir != "" && !c.access.secret.Secret.IsZero() }

// callerOf returns false for a key that the worker cannot place.
func (o *Options) callerOf(conn *peer.Conn) (Caller, bool) {
	c := Caller{Role: room.ReadWrite, Address: conn.Address(), Via: viaPath(conn.Path())}
	ok := true
	switch token := conn.Token(); {
	case token.Grant() != "":
		grant, err := people.DecodeGrant(token.Grant())
		ok = err == nil
		c.Key = room.KeyPersonal
		c.grant = grant
		if grant.ReadOnly {
			c.Role = room.ReadOnly
		}
	case !token.IsZero():
		c.Key = room.KeyToken
		c.Role, ok = o.Tokens.Role(token)
	case conn.Signed():
		c.Key = room.KeyAuthorized
	case conn.Legacy():
		c.Key = room.KeyNone
	default:
		c.Key = room.KeySecret
	}
	return c, ok
}

// viaPath names a path unless it is direct.
func viaPath(path string) string {
	if path == "direct" {
		return ""
	}
	return path
}

// places is how full the worker may be for the caller to get in.
func (c Caller) places() int64 {
	switch {
	case c.Role != room.ReadWrite:
		return maxSessionsForGuests
	case c.proven():
		return maxSessionsForPeople
	}
	return maxSessions
}

// errReadOnly is the refusal of a read-only caller's change.
func (c Caller) errReadOnly() error {
	if c.proven() {
		return room.Errorf(room.CodeReadOnly, "the personal key of %s is read-only: it can list, download and watch", c.grant.Name).
			WithHint("ask whoever invited you for an invitation without --read-only")
	}
	return room.Errorf(room.CodeReadOnly, "this token is read-only: it can list, download and watch").
		WithHint("ask whoever runs the worker for the full token or the room secret")
}
