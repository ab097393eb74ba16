package relay

import (
	"context"
	"errors"
	"net/http"
	"time"
)

// ErrUnknownToken is what Accounts.Identify returns for a token that is wrong,
// expired or logged out. Any other error counts as an outage and logs nobody out.
var ErrUnknownToken = errors.New("unknown or expired session token")

// Session is one login.
type Session struct {
	// ID names the login in Server.EndSession. It travels between nodes, so it
	// must not be the token.
	ID      string
	UserID  string
	Expires time.Time
}

// Accounts decides who may use a relay. Its methods are called concurrently.
//
// It should also have the method
//
//	HasSession(ctx context.Context, userID, sessionID string) (bool, error)
//
// which reports whether a login still has a good token. Without it, a TURN allocation
// is checked again for its membership only.
type Accounts interface {
	// Handler serves /api/. CORS is already applied, and the request's RemoteAddr
	// is the client's even behind a trusted proxy.
	http.Handler
	// Identify returns the session of a token.
	Identify(ctx context.Context, token string) (Session, error)
	// Member reports whether a user belongs to a room. An unknown room has no members.
	// Every few seconds it is asked about the empty user and room, to see that it answers.
	Member(ctx context.Context, userID, room string) (bool, error)
	// ShareRoom reports whether two users belong to one same room.
	ShareRoom(ctx context.Context, userA, userB string) (bool, error)
	// Push is told of each direct message, in the JSON that its receiver gets,
	// whether or not that user is connected. It must not block.
	Push(ctx context.Context, fromUserID, toUserID string, message []byte)
}
