package accounts

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

// User names are ASCII, so that none can pass for another by its looks.
var usernamePattern = lazyPattern(`^\w[\w.@+-]*$`)

var errWrongLogin = refuse(http.StatusUnauthorized, "wrong user name or password")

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
	c.status = http.StatusCreated
	return s.issue(c, user, "")
}

func (s *Service) login(c *call) (any, error) {
	var given api.Credentials
	if err := c.decode(&given); err != nil {
		return nil, err
	}
	// bcrypt repeats a password after a NUL, so "a\x00a" would pass for "a".
	if !printable(given.Username) || strings.Contains(given.Password, "\x00") {
		return nil, errWrongLogin
	}
	account, err := s.store.Account(c.Context(), strings.TrimSpace(given.Username))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	ok, upgraded, err := s.passwords.check(c.Context(), account.Hash, given.Password)
	if err != nil || !ok {
		return nil, cmp.Or[error](err, errWrongLogin)
	}
	if upgraded != "" {
		if err := s.store.SetHash(c.Context(), account.ID, upgraded); err != nil {
			return nil, err
		}
	}
	return s.issue(c, account.User, "")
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
	slices.Sort(ended)
	for _, id := range slices.Compact(ended) {
		s.relay.EndSession(c.Context(), id)
	}
	return okReply, nil
}

func (s *Service) me(c *call) (any, error) {
	return api.Session{User: c.user, ExpiresAt: sessionOf(c.Request).ExpiresAt}, nil
}
