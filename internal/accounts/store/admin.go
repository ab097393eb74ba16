package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

// ListedUser is a user as the relay's admin sees them.
type ListedUser struct {
	api.User
	Disabled  bool  `json:"disabled"`
	CreatedAt int64 `json:"createdAt"`
	// LastLoginAt is 0 if no login has been recorded.
	LastLoginAt int64 `json:"lastLoginAt"`
	Rooms       int   `json:"rooms"`
	OwnedRooms  int   `json:"ownedRooms"`
}

// Users lists all users by name.
func (s *Store) Users(ctx context.Context) ([]ListedUser, error) {
	fields := func(u *ListedUser) []any {
		return []any{&u.ID, &u.Username, &u.DisplayName, &u.Disabled, &u.CreatedAt, &u.LastLoginAt, &u.Rooms, &u.OwnedRooms}
	}
	return queryAll(ctx, s.db, fields, `SELECT u.id, u.username, u.display_name, u.disabled, u.created_at, u.last_login_at,
		(SELECT COUNT(*) FROM members m WHERE m.user_id = u.id), (SELECT COUNT(*) FROM rooms r WHERE r.owner_id = u.id)
		FROM users u ORDER BY u.username_key`)
}

// Notice tells the running relays what an admin has done to a user.
type Notice struct {
	Event, Username, UserID string
	// Sessions have been ended and Rooms deleted. Both are ids with spaces between them.
	Sessions, Rooms string
	At              int64
}

// administer ends a user's sessions, applies change, and leaves a notice.
func (s *Store) administer(ctx context.Context, user api.User, event string, change func(querier, *Notice) error) error {
	return s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", user.ID); err != nil {
			return err
		}
		ended, err := deleteSessions(ctx, q, user.ID, "")
		if err != nil {
			return err
		}
		n := Notice{Sessions: strings.Join(ended, " ")}
		if err := change(q, &n); err != nil {
			return err
		}
		return exec(ctx, q, `INSERT INTO notices VALUES ($1, $2, $3, $4, $5, $6)`,
			event, user.Username, user.ID, n.Sessions, n.Rooms, now())
	})
}

// SetDisabled keeps a user from logging in, or lets them again. Either ends their sessions.
func (s *Store) SetDisabled(ctx context.Context, user api.User, disabled bool) error {
	event := "user enabled"
	if disabled {
		event = "user disabled"
	}
	return s.administer(ctx, user, event, func(q querier, _ *Notice) error {
		return exec(ctx, q, `UPDATE users SET disabled = $1 WHERE id = $2`, disabled, user.ID)
	})
}

// ResetHash gives a user another password, and ends their sessions.
func (s *Store) ResetHash(ctx context.Context, user api.User, hash string) error {
	return s.administer(ctx, user, "password reset", func(q querier, _ *Notice) error {
		return exec(ctx, q, `UPDATE users SET password_hash = $1 WHERE id = $2`, hash, user.ID)
	})
}

// OwnsRoomsError has the names of the rooms that keep a user from being deleted.
type OwnsRoomsError []string

func (e OwnsRoomsError) Error() string { return fmt.Sprintf("the user owns the rooms %q", []string(e)) }

// RemoveUser deletes a user who owns no room.
func (s *Store) RemoveUser(ctx context.Context, user api.User) error {
	return s.administer(ctx, user, "user deleted", func(q querier, _ *Notice) error {
		names, err := queryAll(ctx, q, oneColumn[string], `SELECT name FROM rooms WHERE owner_id = $1 ORDER BY name`, user.ID)
		if err != nil {
			return err
		}
		if len(names) > 0 {
			return OwnsRoomsError(names)
		}
		return exec(ctx, q, `DELETE FROM users WHERE id = $1`, user.ID)
	})
}

// RemoveUserAndRooms deletes a user and the rooms that they own.
func (s *Store) RemoveUserAndRooms(ctx context.Context, user api.User) error {
	return s.administer(ctx, user, "user deleted", func(q querier, n *Notice) error {
		rooms, err := queryAll(ctx, q, oneColumn[string], `DELETE FROM rooms WHERE owner_id = $1 RETURNING id`, user.ID)
		if err != nil {
			return err
		}
		n.Rooms = strings.Join(rooms, " ")
		return exec(ctx, q, `DELETE FROM users WHERE id = $1`, user.ID)
	})
}

// TakeNotices returns the waiting notices, oldest first. Of several nodes, one gets each.
func (s *Store) TakeNotices(ctx context.Context) ([]Notice, error) {
	// Looking first spares SQLite its write lock.
	if n, err := count(ctx, s.db, "notices"); err != nil || n == 0 {
		return nil, err
	}
	fields := func(n *Notice) []any { return []any{&n.Event, &n.Username, &n.UserID, &n.Sessions, &n.Rooms, &n.At} }
	const take = `DELETE FROM notices RETURNING event, username, user_id, sessions, rooms, created_at`
	notices, err := queryAll(ctx, s.db, fields, take)
	slices.SortStableFunc(notices, func(a, b Notice) int { return cmp.Compare(a.At, b.At) })
	return notices, err
}
