package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

const (
	// In these, $1 is the user who looks, or "".
	isMember    = `EXISTS (SELECT 1 FROM members m WHERE m.room_id = r.id AND m.user_id = $1)`
	selectRooms = `SELECT r.id, r.name, r.description, r.owner_id, r.is_private, r.created_at,
		(SELECT COUNT(*) FROM members m WHERE m.room_id = r.id) AS member_count,
		CASE WHEN r.owner_id = $1 THEN 'owner' WHEN ` + isMember + ` THEN 'member' ELSE '' END FROM `
)

func roomFields(r *api.Room) []any {
	return []any{&r.ID, &r.Name, &r.Description, &r.OwnerID, &r.Private, &r.CreatedAt, &r.Members, &r.Role}
}

// searchKey folds case in Go, since SQLite does so for ASCII only.
func searchKey(r api.Room) string { return strings.ToLower(r.Name + "\n" + r.Description) }

// Room returns a room, private or not, with the role of a user in it.
func (s *Store) Room(ctx context.Context, userID, roomID string) (api.Room, error) {
	return queryOne(ctx, s.db, roomFields, selectRooms+`rooms r WHERE r.id = $2`, userID, roomID)
}

// AddRoom makes a room, with its owner as the first member.
func (s *Store) AddRoom(ctx context.Context, r api.Room) (api.Room, error) {
	r.ID = uuid.NewString()
	r.CreatedAt = now()
	r.Members = 1
	r.Role = api.Owner
	return r, s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "users", r.OwnerID); err != nil {
			return err
		}
		err := exec(ctx, q, `INSERT INTO rooms VALUES ($1, $2, $3, $4, $5, $6, $7)`,
			r.ID, r.Name, r.Description, searchKey(r), r.OwnerID, r.Private, r.CreatedAt)
		if err != nil {
			return err
		}
		if err := s.addMember(ctx, q, r.ID, r.OwnerID); err != nil {
			return err
		}
		return checkCount(ctx, q, s.limits.owned, "rooms for an owner", `rooms WHERE owner_id = $1`, r.OwnerID)
	})
}

// UpdateRoom changes a room's name, description or privacy, as edit does to it.
func (s *Store) UpdateRoom(ctx context.Context, userID, roomID string, edit func(*api.Room) error) (r api.Room, err error) {
	err = s.inRoom(ctx, roomID, func(q querier) error {
		r, err = queryOne(ctx, q, roomFields, selectRooms+`rooms r WHERE r.id = $2`, userID, roomID)
		if err != nil {
			return err
		}
		if err := edit(&r); err != nil {
			return err
		}
		return exec(ctx, q, `UPDATE rooms SET name = $1, description = $2, search_key = $3, is_private = $4 WHERE id = $5`,
			r.Name, r.Description, searchKey(r), r.Private, roomID)
	})
	return r, err
}

// RemoveRoom deletes a room with all that belongs to it.
func (s *Store) RemoveRoom(ctx context.Context, roomID string) error {
	return execOrFail(ctx, s.db, ErrNotFound, `DELETE FROM rooms WHERE id = $1`, roomID)
}

// inRoom runs a transaction that has the room to itself.
func (s *Store) inRoom(ctx context.Context, roomID string, work func(querier) error) error {
	return s.transact(ctx, func(q querier) error {
		if err := lockRow(ctx, q, "rooms", roomID); err != nil {
			return err
		}
		return work(q)
	})
}

// Listing says which rooms a page is of, and in what order.
type Listing int

// All but Mine leave private rooms out.
const (
	ByName   Listing = iota
	Featured         // most members first
	Trending         // most recent joins first
	Mine             // the user's own, by name
)

// Rooms returns a page of the rooms whose name or description holds text.
func (s *Store) Rooms(
	ctx context.Context, userID string, listing Listing, text string, limit, offset int,
) (page api.Rooms, err error) {
	// Both queries must mention $1, or PostgreSQL cannot tell its type.
	which := `NOT r.is_private AND $1 = CAST($1 AS TEXT)`
	order := ""
	switch listing {
	case Mine:
		which = isMember
	case Featured:
		order = `member_count DESC,`
	case Trending:
		since := now() - trendingSpan.Milliseconds()
		order = fmt.Sprintf(`(SELECT COUNT(*) FROM members m WHERE m.room_id = r.id AND m.joined_at > %d) DESC,`, since)
	case ByName:
	}
	from := `rooms r WHERE ` + which + ` AND r.search_key LIKE $2 ESCAPE '!'`
	pattern := "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(strings.ToLower(text)) + "%"
	page.Limit, page.Offset = limit, offset
	page.Total, err = count(ctx, s.db, from, userID, pattern)
	if err != nil {
		return page, err
	}
	page.Rooms, err = queryAll(ctx, s.db, roomFields,
		selectRooms+from+` ORDER BY `+order+` r.search_key, r.id LIMIT $3 OFFSET $4`, userID, pattern, limit, offset)
	return page, err
}

// Tools lists what a room expects of its workers.
func (s *Store) Tools(ctx context.Context, roomID string) ([]api.Tool, error) {
	return queryAll(ctx, s.db, func(t *api.Tool) []any { return []any{&t.Name, &t.Version} },
		`SELECT name, version FROM tools WHERE room_id = $1 ORDER BY name`, roomID)
}

// PutTool adds or updates a tool.
func (s *Store) PutTool(ctx context.Context, roomID string, tool api.Tool) error {
	return s.inRoom(ctx, roomID, func(q querier) error {
		err := exec(ctx, q, `INSERT INTO tools VALUES ($1, $2, $3)
			ON CONFLICT (room_id, name) DO UPDATE SET version = excluded.version`, roomID, tool.Name, tool.Version)
		if err != nil {
			return err
		}
		return checkCount(ctx, q, s.limits.tools, "tools for a room", `tools WHERE room_id = $1`, roomID)
	})
}

// RemoveTool removes a tool.
func (s *Store) RemoveTool(ctx context.Context, roomID, name string) error {
	return execOrFail(ctx, s.db, ErrNotFound, `DELETE FROM tools WHERE room_id = $1 AND name = $2`, roomID, name)
}
