// Package accounts is what `relay --accounts` adds to a relay: users, sessions and
// rooms, with their REST routes. Accounts decide who may use the relay. They know
// no room secret and never stand in for a worker's handshake.
package accounts

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
	"github.com/sleap-rtc/sleap-rtc/signaling/relay"
)

// Config describes the accounts of a relay.
type Config struct {
	// Database is a postgres:// URL, PostgreSQL's keywords, or the path of an SQLite file.
	Database string
	// TokenLife defaults to a day.
	TokenLife          time.Duration
	ClosedRegistration bool
	// PushURL, if set, is an ntfy-style endpoint: a direct message is posted to
	// PushURL/TOKEN for each device of its receiver.
	PushURL string
	Logger  *slog.Logger

	hashCost int // tests lower it
}

// Service implements relay.Accounts.
type Service struct {
	http.Handler
	config    Config
	store     *store.Store
	passwords *passwords
	pusher    *pusher // nil without a PushURL
	relay     *relay.Server

	stopNotices context.CancelFunc
	notices     sync.WaitGroup
}

// Open opens the database and returns a relay, not yet served, that has these
// accounts. Close the Service when the relay has stopped.
func Open(ctx context.Context, config Config, relayConfig relay.Config) (*Service, *relay.Server, error) {
	config.TokenLife = cmp.Or(config.TokenLife, defaultTokenLife)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s := &Service{config: config, passwords: newPasswords(config.hashCost)}
	s.Handler = s.routes()
	relayConfig.Accounts = s
	pushURL, err := parsePushURL(config.PushURL)
	if err != nil {
		return nil, nil, err
	}
	s.relay, err = relay.New(relayConfig)
	if err != nil {
		return nil, nil, err
	}
	s.store, err = store.Open(ctx, config.Database)
	if err != nil {
		return nil, nil, err
	}
	if pushURL != nil {
		s.pusher = startPusher(context.WithoutCancel(ctx), pushURL, s.store, config.Logger)
	}
	ctx, s.stopNotices = context.WithCancel(context.WithoutCancel(ctx))
	s.notices.Go(func() { s.followNotices(ctx) })
	return s, s.relay, nil
}

// Close stops pushing and closes the database.
func (s *Service) Close() error {
	s.stopNotices()
	s.notices.Wait()
	if s.pusher != nil {
		s.pusher.stop()
	}
	return s.store.Close()
}

// Identify returns the session of a token.
func (s *Service) Identify(ctx context.Context, token string) (relay.Session, error) {
	session, err := s.store.Session(ctx, hashToken(token))
	if errors.Is(err, store.ErrNotFound) {
		err = relay.ErrUnknownToken
	}
	return relay.Session{ID: session.ID, UserID: session.User.ID, Expires: time.UnixMilli(session.ExpiresAt)}, err
}

// HasSession reports whether a user's login still has a good token.
func (s *Service) HasSession(ctx context.Context, userID, sessionID string) (bool, error) {
	return s.store.HasSession(ctx, userID, sessionID)
}

// Member reports whether a user belongs to the room with this id.
func (s *Service) Member(ctx context.Context, userID, room string) (bool, error) {
	return s.store.Member(ctx, userID, room)
}

// ShareRoom reports whether two users belong to one same room.
func (s *Service) ShareRoom(ctx context.Context, userA, userB string) (bool, error) {
	return s.store.ShareRoom(ctx, userA, userB)
}

// Push queues a direct message for its receiver's devices.
func (s *Service) Push(_ context.Context, fromUserID, toUserID string, message []byte) {
	if s.pusher != nil {
		s.pusher.enqueue(fromUserID, toUserID, message)
	}
}

// record logs what the user of a call has done. An argument must never be a token or a password.
func (s *Service) record(c *call, event string, args ...any) {
	s.config.Logger.Info(event, append([]any{"user", c.user.Username, "id", c.user.ID, "from", c.RemoteAddr}, args...)...)
}
