package store

import (
	"context"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

// Member reports whether a user belongs to a room.
func (s *Store) Member(ctx context.Context, userID, roomID string) (bool, error) {
	// The sqlite3 shell does not cascade, so a row may outlive its room or its user.
	const membership = `members m JOIN rooms r ON r.id = m.room_id JOIN users u ON u.id = m.user_id
		WHERE m.room_id = $1 AND m.user_id = $2`
	n, err := count(ctx, s.db, membership, roomID, userID)
	return n > 0, err
}

// ShareRoom reports whether two users belong to one same room.
func (s *Store) ShareRoom(ctx context.Context, userA, userB string) (bool, error) {
	const sharedRooms = `members a JOIN members b ON a.room_id = b.room_id WHERE a.user_id = $1 AND b.user_id = $2`
	n, err := count(ctx, s.db, sharedRooms, userA, userB)
	return n > 0, err
}

// Members lists a room's members.
func (s *Store) Members(ctx context.Context, roomID string) ([]api.User, error) {
	return queryAll(ctx, s.db, func(u *api.User) []any { return []any{&u.ID, &u.Username, &u.DisplayName} },
		`SELECT u.id, u.username, u.display_name FROM members m JOIN users u ON u.id = m.user_id
		WHERE m.room_id = $1 ORDER BY u.username_key`, roomID)
}

// Join admits a user to a public room, and files a request for a private one.
// Doing so twice changes nothing.
func (s *Store) Join(ctx context.Context, user api.User, roomID string) (api.Request, error) {
	outcome := api.Request{RoomID: roomID, UserID: user.ID, Username: user.Username, Status: api.Joined}
	err := s.inRoom(ctx, roomID, func(q querier) error {
		room, err := queryOne(ctx, q, roomFields, selectRooms+`rooms r WHERE r.id = $2`, user.ID, roomID)
		switch {
		case err != nil || room.Role != "":
			return err
		case !room.Private:
			return s.addMember(ctx, q, roomID, user.ID)
		}
		outcome.Status = api.Pending
		const fileRequest = `INSERT INTO join_requests VALUES ($1, $2, $3, $4)
			ON CONFLICT (room_id, user_id) DO UPDATE SET user_id = excluded.user_id RETURNING id`
		outcome.ID, err = queryOne(ctx, q, oneColumn[string], fileRequest, uuid.NewString(), roomID, user.ID, now())
		if err != nil {
			return err
		}
		return checkCount(ctx, q, s.limits.requests, "open requests for a room", `join_requests WHERE room_id = $1`, roomID)
	})
	return outcome, err
}

const withdraw = `DELETE FROM join_requests WHERE room_id = $1 AND user_id = $2`

func (s *Store) addMember(ctx context.Context, q querier, roomID, userID string) error {
	if err := exec(ctx, q, `INSERT INTO members VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, roomID, userID, now()); err != nil {
		return err
	}
	if err := exec(ctx, q, withdraw, roomID, userID); err != nil {
		return err
	}
	return checkCount(ctx, q, s.limits.members, "members of a room", `members WHERE room_id = $1`, roomID)
}

// Leave ends a user's membership of a room, or their request for it.
func (s *Store) Leave(ctx context.Context, userID, roomID string) error {
	return s.inRoom(ctx, roomID, func(q querier) error {
		if err := exec(ctx, q, withdraw, roomID, userID); err != nil {
			return err
		}
		return exec(ctx, q, `DELETE FROM members WHERE room_id = $1 AND user_id = $2`, roomID, userID)
	})
}

const selectRequests = `SELECT j.id, j.room_id, j.user_id, u.username, 'pending'
	FROM join_requests j JOIN users u ON u.id = j.user_id `

func requestFields(r *api.Request) []any {
	return []any{&r.ID, &r.RoomID, &r.UserID, &r.Username, &r.Status}
}

// Requests lists the open requests for a room, oldest first.
func (s *Store) Requests(ctx context.Context, roomID string) ([]api.Request, error) {
	return queryAll(ctx, s.db, requestFields, selectRequests+`WHERE j.room_id = $1 ORDER BY j.created_at, j.id`, roomID)
}

// Request returns an open request.
func (s *Store) Request(ctx context.Context, id string) (api.Request, error) {
	return queryOne(ctx, s.db, requestFields, selectRequests+`WHERE j.id = $1`, id)
}

// Answer closes a request, and admits its user if its status is api.Approved.
func (s *Store) Answer(ctx context.Context, r api.Request) error {
	return s.inRoom(ctx, r.RoomID, func(q querier) error {
		err := execOrFail(ctx, q, ErrNotFound, `DELETE FROM join_requests WHERE id = $1`, r.ID)
		if err != nil || r.Status != api.Approved {
			return err
		}
		return s.addMember(ctx, q, r.RoomID, r.UserID)
	})
}
