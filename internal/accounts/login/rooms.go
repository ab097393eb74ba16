package login

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

func roomPath(id string, more ...string) string {
	path := "/api/servers/" + url.PathEscape(id)
	for _, part := range more {
		path += "/" + url.PathEscape(part)
	}
	return path
}

// CreateRoom makes a room that the user owns.
func (c *Client) CreateRoom(ctx context.Context, change api.RoomChange) (room api.Room, err error) {
	err = c.call(ctx, http.MethodPost, "/api/servers", change, &room)
	return room, err
}

// Rooms lists the user's rooms, or the public ones, that mention text.
func (c *Client) Rooms(ctx context.Context, public bool, text string) (rooms []api.Room, err error) {
	path := "/api/users/me/servers"
	if public {
		path = "/api/servers/search"
	}
	for len(rooms) < maxRooms {
		var page api.Rooms
		query := fmt.Sprintf("?q=%s&limit=%d&offset=%d", url.QueryEscape(text), pageSize, len(rooms))
		if err := c.call(ctx, http.MethodGet, path+query, nil, &page); err != nil {
			return nil, err
		}
		rooms = append(rooms, page.Rooms...)
		if len(page.Rooms) == 0 || len(rooms) >= page.Total {
			break
		}
	}
	return rooms[:min(len(rooms), maxRooms)], nil
}

// RoomID takes an id, or the name of one of the user's rooms or else of a public one.
func (c *Client) RoomID(ctx context.Context, name string) (string, error) {
	if id, err := uuid.Parse(name); err == nil {
		return id.String(), nil
	}
	for _, public := range []bool{false, true} {
		rooms, err := c.Rooms(ctx, public, name)
		rooms = slices.DeleteFunc(rooms, func(r api.Room) bool { return !strings.EqualFold(r.Name, name) })
		switch {
		case err != nil:
			return "", err
		case len(rooms) == 1:
			return rooms[0].ID, nil
		case len(rooms) > 1:
			return "", fault.New(fault.Usage, "%d rooms are called %q", len(rooms), name).
				Hint("give the id that `sleap-rtc room list` shows, with --public for others' rooms")
		}
	}
	return "", fault.New(fault.Failed, "no room of yours, and no public one, is called %q", name).
		Hint("a private room is joined by its id; ask its owner")
}

// Info is a room with its tools and, for a member, its members.
type Info struct {
	api.Room
	Tools []api.Tool `json:"plugins"`
	Users []api.User `json:"members,omitempty"`
}

// Info describes a room.
func (c *Client) Info(ctx context.Context, id string) (info Info, err error) {
	if err := c.call(ctx, http.MethodGet, roomPath(id), nil, &info); err != nil {
		// A dead token reads as none, which hides a private room: say so.
		if _, errMe := c.Me(ctx); fault.KindOf(errMe) == fault.Refused {
			return info, errMe
		}
		return info, err
	}
	if err := c.call(ctx, http.MethodGet, roomPath(id, "plugins"), nil, &info); err != nil || info.Role == "" {
		return info, err
	}
	err = c.call(ctx, http.MethodGet, roomPath(id, "members"), nil, &info)
	return info, err
}

// Join joins a public room, or asks to join a private one.
func (c *Client) Join(ctx context.Context, id string) (outcome api.Request, err error) {
	err = c.call(ctx, http.MethodPost, roomPath(id, "join"), nil, &outcome)
	return outcome, err
}

// Leave ends the user's membership, or their request.
func (c *Client) Leave(ctx context.Context, id string) error {
	return c.call(ctx, http.MethodPost, roomPath(id, "leave"), nil, nil)
}

// DeleteRoom deletes a room of the user's.
func (c *Client) DeleteRoom(ctx context.Context, id string) error {
	return c.call(ctx, http.MethodDelete, roomPath(id), nil, nil)
}

// RemoveMember takes a user, given by name or id, out of a room.
func (c *Client) RemoveMember(ctx context.Context, id, user string) error {
	info, err := c.Info(ctx, id)
	if err != nil {
		return err
	}
	for _, u := range info.Users {
		if u.ID == user || strings.EqualFold(u.Username, user) {
			return c.call(ctx, http.MethodDelete, roomPath(id, "members", u.ID), nil, nil)
		}
	}
	return fault.New(fault.Failed, "%q is not a member", user).Hint("`sleap-rtc room info` lists them")
}

// Requests lists the open requests for a room, or with "" for all that the user owns.
func (c *Client) Requests(ctx context.Context, id string) (requests []api.Request, err error) {
	rooms := []api.Room{{ID: id, Role: api.Owner}}
	if id == "" {
		rooms, err = c.Rooms(ctx, false, "")
	}
	for _, room := range rooms {
		var reply struct{ Requests []api.Request }
		if room.Role == api.Owner && err == nil {
			err = c.call(ctx, http.MethodGet, roomPath(room.ID, "requests"), nil, &reply)
		}
		requests = append(requests, reply.Requests...)
	}
	return requests, err
}

// Answer approves or rejects a request, given by its id or its user's name. A
// room's id, if not empty, narrows the search for that name.
func (c *Client) Answer(ctx context.Context, roomID, request, status string) (answered api.Request, err error) {
	if uuid.Validate(request) != nil {
		open, err := c.Requests(ctx, roomID)
		if err != nil {
			return answered, err
		}
		open = slices.DeleteFunc(open, func(r api.Request) bool { return !strings.EqualFold(r.Username, request) })
		if len(open) != 1 {
			return answered, fault.New(fault.Failed, "%q has %d open requests", request, len(open)).
				Hint("give an id that `sleap-rtc room requests` shows")
		}
		request = open[0].ID
	}
	err = c.call(ctx, http.MethodPut, "/api/requests/"+url.PathEscape(request), map[string]string{"status": status}, &answered)
	return answered, err
}

// Expect adds a tool to those that a room expects, or removes it.
func (c *Client) Expect(ctx context.Context, id string, tool api.Tool, remove bool) error {
	method := http.MethodPut
	if remove {
		method = http.MethodDelete
	}
	return c.call(ctx, method, roomPath(id, "plugins", tool.Name), tool, nil)
}
