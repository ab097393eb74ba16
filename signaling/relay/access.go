package relay

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"time"
)

// A TURN allocation outlives the socket that got its credentials, and may be on another
// node. So the credentials themselves say whom to ask the database about.

// access is the login and the membership that an allocation depends on.
type access struct{ user, session, room string }

// sessionChecker is the optional method of Accounts.
type sessionChecker interface {
	HasSession(ctx context.Context, userID, sessionID string) (bool, error)
}

func accessCipher(nodeKey []byte) cipher.AEAD {
	key := sha256.Sum256(append([]byte("sleap-rtc access v1"), nodeKey...))
	// Neither fails for a key of this size.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}

// seal encrypts a, since a TURN user name crosses the network in the clear.
func (a access) seal(nodeKey []byte) string {
	plain := a.user + "\n" + a.session + "\n" + a.room
	return base64.RawURLEncoding.EncodeToString(accessCipher(nodeKey).Seal(nil, nil, []byte(plain), nil))
}

func unsealAccess(sealed string, nodeKey []byte) (access, bool) {
	data, _ := base64.RawURLEncoding.DecodeString(sealed) // What is malformed does not open.
	plain, err := accessCipher(nodeKey).Open(nil, nil, data, nil)
	parts := strings.Split(string(plain), "\n")
	if err != nil || len(parts) != 3 {
		return access{}, false
	}
	return access{user: parts[0], session: parts[1], room: parts[2]}, true
}

// watchAllocation ends an allocation whose logout or removal this node was not told of.
// It checks at once too, as the credentials may be older than the removal.
func (s *Server) watchAllocation(ctx context.Context, a *allocation) {
	who, known := unsealAccess(a.grant.sealed, s.nodes.keyOf(a.grant.node))
	ticker := time.NewTicker(s.limits.recheck)
	defer ticker.Stop()
	for {
		switch {
		case known:
			s.revokeIfEnded(ctx, who)
		case time.Now().After(a.grant.expires):
			_ = a.Close() // What cannot be checked lasts only as long as its credentials.
		}
		select {
		case <-ticker.C:
		case <-a.closed:
			return
		case <-ctx.Done():
			return
		}
	}
}

// revokeIfEnded revokes nothing during an outage of the database.
func (s *Server) revokeIfEnded(ctx context.Context, who access) {
	bounded, cancel := context.WithTimeout(ctx, accountsTimeout)
	defer cancel()
	tag, err := s.endedTag(bounded, who)
	switch {
	case err != nil && ctx.Err() == nil:
		s.logOutage(err)
	case err == nil && tag != "":
		s.log.Info("closing relayed connections that have lost their login or membership",
			"user", who.user, "room", roomLabel(who.room))
		s.revoke(tag)
	}
}

// endedTag returns the tag of the session or the membership if that has ended, and otherwise "".
func (s *Server) endedTag(ctx context.Context, who access) (string, error) {
	if sessions, ok := s.config.Accounts.(sessionChecker); ok {
		live, err := sessions.HasSession(ctx, who.user, who.session)
		if err != nil || !live {
			return sessionTag(who.session), err
		}
	}
	member, err := s.config.Accounts.Member(ctx, who.user, who.room)
	if err != nil || !member {
		return memberTag(who.user, who.room), err
	}
	return "", nil
}

// logOutage logs once in a while, as every socket, join and allocation runs into the same outage.
func (s *Server) logOutage(err error) {
	s.outageLog.Do(func() { s.log.Error("accounts are unavailable", "error", err) })
}
