package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

// User names are ASCII, so that none can pass for another by its looks.
var usernamePattern = lazyPattern(`^\w[\w.@+-]*$`)

var (
	errWrongLogin = refuse(http.StatusUnauthorized, "wrong user name or password")
	// errWrongPassword is no 401, which a client takes for the end of its session.
	errWrongPassword = refuse(http.StatusForbidden, "the current password is wrong")
	errDisabled      = refuse(http.StatusForbidden, "this account is disabled; ask the relay's operator")
)

func newUser(username, displayName string) (api.User, error) {
	u := api.User{ID: uuid.NewString(), Username: strings.TrimSpace(username)}
	u.DisplayName = cmp.Or(strings.TrimSpace(displayName), u.Username)
	if len(u.Username) > maxUsername || !usernamePattern().MatchString(u.Username) {
		return u, invalid("username must be 1 to %d letters, digits or _.@+-, and not start with .@+-", maxUsername)
	}
	return u, checkText("displayName", u.DisplayName, 1, maxLabel)
}

func (s *Service) register(c *call) (any, error) {
	if s.config.ClosedRegistration {
		return nil, refuse(http.StatusForbidden, "registration is closed; ask the relay's operator for an account")
	}
	var given api.Credentials
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	user, err := newUser(given.Username, given.DisplayName)
	if err := cmp.Or(err, checkText("password", given.Password, minPassword, maxPassword)); err != nil {
		return nil, err
	}
	hash, err := s.passwords.hash(c.Context(), given.Password)
	if err != nil {
		return nil, err
	}
	if err := s.store.AddUsers(c.Context(), store.Account{User: user, Hash: hash}); err != nil {
		return nil, err
	}
	c.user = user
	s.record(c, "user registered")
	c.status = http.StatusCreated
	return s.issue(c, user, "")
}

func (s *Service) login(c *call) (any, error) {
	var given api.Credentials
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	account, err := s.verify(c.Context(), given)
	c.user = account.User // It is empty for an unknown name, which may be a password in the wrong field.
	var reply api.Session
	if err == nil {
		reply, err = s.startSession(c, account)
	}
	if why, refused := errors.AsType[*refusal](err); refused {
		s.record(c, "login refused", "reason", why.text)
	}
	if err == nil {
		s.record(c, "login")
	}
	return reply, err
}

// verify checks a password. It returns the account that has the name, also with a refusal.
func (s *Service) verify(ctx context.Context, given api.Credentials) (store.Account, error) {
	// bcrypt repeats a password after a NUL, so "a\x00a" would pass for "a".
	if !printable(given.Username) || strings.Contains(given.Password, "\x00") {
		return store.Account{}, errWrongLogin
	}
	account, err := s.store.Account(ctx, strings.TrimSpace(given.Username))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return account, err
	}
	ok, upgraded, err := s.passwords.check(ctx, account.Hash, given.Password)
	switch {
	case err != nil || !ok:
		return account, cmp.Or[error](err, errWrongLogin)
	case account.Disabled:
		return account, errDisabled
	case upgraded == "":
		return account, nil
	}
	err = s.store.ReplaceHash(ctx, account, upgraded)
	if errors.Is(err, store.ErrNotFound) {
		return s.verify(ctx, given) // Another request has replaced the hash.
	}
	account.Hash = upgraded
	return account, err
}

// startSession gives out no token if the account has changed since it was verified: the
// change has ended the sessions that it found, and this one came too late for that.
func (s *Service) startSession(c *call, verified store.Account) (api.Session, error) {
	reply, err := s.issue(c, verified.User, "")
	var current store.Account
	if err == nil {
		current, err = s.store.Account(c.Context(), verified.Username)
	}
	if errors.Is(err, store.ErrNotFound) || (err == nil && current != verified) {
		return api.Session{}, errWrongLogin
	}
	return reply, err
}

func (s *Service) changePassword(c *call) (any, error) {
	var change api.PasswordChange
	if err := c.decode(&change); err != nil {
		return nil, err
	}
	if err := checkText("newPassword", change.New, minPassword, maxPassword); err != nil {
		return nil, err
	}
	account, err := s.verify(c.Context(), api.Credentials{Username: c.user.Username, Password: change.Current})
	if errors.Is(err, errWrongLogin) {
		s.record(c, "password change refused")
		return nil, errWrongPassword
	}
	if err != nil {
		return nil, err
	}
	hash, err := s.passwords.hash(c.Context(), change.New)
	if err != nil {
		return nil, err
	}
	// A client that leaves now must not keep the other sessions alive.
	ctx := context.WithoutCancel(c.Context())
	if err := s.store.ReplaceHash(ctx, account, hash); errors.Is(err, store.ErrNotFound) {
		return nil, errWrongPassword
	} else if err != nil {
		return nil, err
	}
	s.record(c, "password changed", "keepSessions", change.KeepSessions)
	if change.KeepSessions {
		return okReply, nil
	}
	ended, err := s.store.EndOtherSessions(ctx, c.user.ID, sessionOf(c.Request).ID)
	s.endSessions(ctx, ended)
	return okReply, err
}

// refresh gives a session one more token. The old one lasts out its time, as
// other processes may be using it.
func (s *Service) refresh(c *call) (any, error) {
	reply, err := s.issue(c, c.user, sessionOf(c.Request).ID)
	if errors.Is(err, store.ErrNotFound) {
		err = errNoSession
	}
	return reply, err
}

// issue makes a token for a session, or for a new one if sessionID is empty.
func (s *Service) issue(c *call, user api.User, sessionID string) (api.Session, error) {
	random := make([]byte, 32)
	_, _ = rand.Read(random)
	reply := api.Session{User: user, Token: hex.EncodeToString(random), ExpiresAt: time.Now().Add(s.config.TokenLife).UnixMilli()}
	session := store.Session{ID: cmp.Or(sessionID, uuid.NewString()), User: user, ExpiresAt: reply.ExpiresAt}
	return reply, s.store.AddToken(c.Context(), hashToken(reply.Token), session, sessionID != "")
}

// hashToken needs no salt or stretching: a token is 256 random bits.
func hashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

func (s *Service) logout(c *call) (any, error) {
	var given struct{ All bool }
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	id := sessionOf(c.Request).ID
	if given.All {
		id = ""
	}
	ended, err := s.store.EndSessions(c.Context(), c.user.ID, id)
	if err != nil {
		return nil, err
	}
	s.record(c, "logout", "sessions", len(ended))
	s.endSessions(c.Context(), ended)
	return okReply, nil
}

func (s *Service) endSessions(ctx context.Context, ids []string) {
	for _, id := range ids {
		s.relay.EndSession(ctx, id)
	}
}

func (s *Service) me(c *call) (any, error) {
	return api.Session{User: c.user, ExpiresAt: sessionOf(c.Request).ExpiresAt}, nil
}
