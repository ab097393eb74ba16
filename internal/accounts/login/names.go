package login

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// OwnRoomID returns the id of the user's own room with this name. Where there is
// no such room, or no session, it returns the name as it is: that may be an id or
// a room on an open relay, and entering it tells.
//
// Another owner's room is never entered by name. That owner could rename a room,
// and so draw in the workers and clients meant for a different one.
func (c *Client) OwnRoomID(ctx context.Context, name string) (string, error) {
	if token, _ := c.Token(ctx); token == "" || uuid.Validate(name) == nil {
		return name, nil
	}
	rooms, err := c.Rooms(ctx, false, name)
	if err != nil && fault.KindOf(err) == fault.Unreachable {
		return name, err
	}
	rooms = slices.DeleteFunc(rooms, func(r api.Room) bool { return !strings.EqualFold(r.Name, name) })
	own := slices.DeleteFunc(slices.Clone(rooms), func(r api.Room) bool { return r.Role != api.Owner })
	switch {
	case len(rooms) == 0:
		return name, nil
	case len(own) == 1:
		return own[0].ID, nil
	case len(rooms) == 1:
		return name, fault.New(fault.Usage, "room %q is another user's, so it is entered by its id", name).
			Hint("use --room %s", rooms[0].ID)
	}
	return name, fault.New(fault.Usage, "%d rooms are called %q", len(rooms), name).
		Hint("give --room the id that `sleap-rtc room list` shows")
}

// AwaitRelay repeats a look-up that has found the relay unreachable, until it no longer is or ctx ends.
func AwaitRelay(ctx context.Context, lookUp func() (string, error)) (string, error) {
	for {
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(lookUpRetry):
		}
		if id, err := lookUp(); fault.KindOf(err) != fault.Unreachable {
			return id, err
		}
	}
}
