package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

// Account is a user with the hash of their password.
type Account struct {
	api.User
	Hash     string
	Disabled bool
}

// Session is one token of a login.
type Session struct {
	ID        string
	User      api.User
	ExpiresAt int64
}

// AddUsers adds all accounts or none. User names are unique whatever their case.
func (s *Store) AddUsers(ctx context.Context, accounts ...Account) error {
	return s.transact(ctx, func(q querier) error {
		for _, a := range accounts {
			err := execOrFail(ctx, q, fmt.Errorf("%s: %w", a.Username, ErrTaken),
				`INSERT INTO users (id, username, username_key, display_name, password_hash, created_at)
				VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
				a.ID, a.Username, strings.ToLower(a.Username), a.DisplayName, a.Hash, now())
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Account finds a user by name.
func (s *Store) Account(ctx context.Context, username string) (Account, error) {
	return queryOne(ctx, s.db, func(a *Account) []any { return []any{&a.ID, &a.Username, &a.DisplayName, &a.Hash, &a.Disabled} },
		`SELECT id, username, display_name, password_hash, disabled FROM users WHERE username_key = $1`, strings.ToLower(username))
}

// Username returns the name of a user.
func (s *Store) Username(ctx context.Context, userID string) (string, error) {
	return queryOne(ctx, s.db, oneColumn[string], `SELECT username FROM users WHERE id = $1`, userID)
}

// ReplaceHash replaces the hash of a user's password. It fails with ErrNotFound if
// that is no longer the one in account.
func (s *Store) ReplaceHash(ctx context.Context, account Account, hash string) error {
	const replace = `UPDATE users SET password_hash = $1 WHERE id = $2 AND password_hash = $3`
	return execOrFail(ctx, s.db, ErrNotFound, replace, hash, account.ID, account.Hash)
}

// AddToken stores the hash of a session's token. A renewal fails with ErrNotFound
// if the session has been logged out meanwhile.
func (s *Store) AddToken(ctx context.Context, hash string, session Session, renewal bool) error {
	user := session.User.ID
	return s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", user); err != nil {
			return err
		}
		var err error
		if renewal {
			const alive = `SELECT 1 FROM session_tokens WHERE user_id = $1 AND session_id = $2 LIMIT 1`
			_, err = queryOne(ctx, q, oneColumn[int], alive, user, session.ID)
		} else {
			err = exec(ctx, q, `UPDATE users SET last_login_at = $1 WHERE id = $2`, now(), user)
		}
		if err != nil {
			return err
		}
		err = exec(ctx, q, `DELETE FROM session_tokens WHERE user_id = $1 AND token_hash NOT IN (
			SELECT token_hash FROM session_tokens WHERE user_id = $1 AND expires_at > $2 ORDER BY expires_at DESC LIMIT $3)`,
			user, now(), s.limits.tokens-1)
		if err != nil {
			return err
		}
		return exec(ctx, q, `INSERT INTO session_tokens VALUES ($1, $2, $3, $4)`, hash, session.ID, user, session.ExpiresAt)
	})
}

// Session finds the session of a token that has not expired.
func (s *Store) Session(ctx context.Context, hash string) (Session, error) {
	return queryOne(ctx, s.db,
		func(s *Session) []any {
			return []any{&s.ID, &s.ExpiresAt, &s.User.ID, &s.User.Username, &s.User.DisplayName}
		},
		`SELECT t.session_id, t.expires_at, u.id, u.username, u.display_name
		FROM session_tokens t JOIN users u ON u.id = t.user_id
		WHERE t.token_hash = $1 AND t.expires_at > $2 AND NOT u.disabled`, hash, now())
}

// HasSession reports whether a user's login has a token that has not expired.
func (s *Store) HasSession(ctx context.Context, userID, sessionID string) (bool, error) {
	const tokens = `session_tokens t JOIN users u ON u.id = t.user_id
		WHERE t.user_id = $1 AND t.session_id = $2 AND t.expires_at > $3 AND NOT u.disabled`
	n, err := count(ctx, s.db, tokens, userID, sessionID, now())
	return n > 0, err
}

// EndSessions deletes one session of a user, or all for an empty id. It returns their ids.
func (s *Store) EndSessions(ctx context.Context, userID, sessionID string) (ended []string, err error) {
	err = s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", userID); err != nil {
			return err
		}
		ended, err = deleteSessions(ctx, q, userID, sessionID)
		return err
	})
	return ended, err
}

func deleteSessions(ctx context.Context, q querier, userID, sessionID string) ([]string, error) {
	ended, err := queryAll(ctx, q, oneColumn[string],
		`DELETE FROM session_tokens WHERE user_id = $1 AND (session_id = $2 OR $2 = '') RETURNING session_id`, userID, sessionID)
	return distinct(ended), err
}

// EndOtherSessions deletes all sessions of a user but one, and returns their ids.
func (s *Store) EndOtherSessions(ctx context.Context, userID, keptID string) (ended []string, err error) {
	err = s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", userID); err != nil {
			return err
		}
		ended, err = queryAll(ctx, q, oneColumn[string],
			`DELETE FROM session_tokens WHERE user_id = $1 AND session_id <> $2 RETURNING session_id`, userID, keptID)
		return err
	})
	return distinct(ended), err
}

func distinct(ids []string) []string {
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Devices lists a user's devices.
func (s *Store) Devices(ctx context.Context, userID string) ([]api.Device, error) {
	return queryAll(ctx, s.db, func(d *api.Device) []any { return []any{&d.UserID, &d.Token, &d.Platform} },
		`SELECT user_id, token, platform FROM device_tokens WHERE user_id = $1 ORDER BY token`, userID)
}

// PutDevice adds or updates a device.
func (s *Store) PutDevice(ctx context.Context, d api.Device) error {
	return s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", d.UserID); err != nil {
			return err
		}
		err := exec(ctx, q, `INSERT INTO device_tokens VALUES ($1, $2, $3)
			ON CONFLICT (user_id, token) DO UPDATE SET platform = excluded.platform`, d.UserID, d.Token, d.Platform)
		if err != nil {
			return err
		}
		return checkCount(ctx, q, s.limits.devices, "devices for a user", `device_tokens WHERE user_id = $1`, d.UserID)
	})
}

// RemoveDevice removes a device.
func (s *Store) RemoveDevice(ctx context.Context, userID, token string) error {
	return execOrFail(ctx, s.db, ErrNotFound, `DELETE FROM device_tokens WHERE user_id = $1 AND token = $2`, userID, token)
}
