package accounts

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

var (
	errNoRoom    = refuse(http.StatusNotFound, "no such room")
	errNotOwner  = refuse(http.StatusForbidden, "only the room's owner may do that")
	errNotMember = refuse(http.StatusForbidden, "you are not a member of this room")
)

// room returns the room in the path, whoever asks.
func (s *Service) room(c *call) (api.Room, error) {
	room, err := s.store.Room(c.Context(), c.user.ID, c.PathValue("room"))
	if errors.Is(err, store.ErrNotFound) {
		err = errNoRoom
	}
	return room, err
}

func (s *Service) visibleRoom(c *call) (api.Room, error) {
	room, err := s.room(c)
	if err == nil && room.Private && room.Role == "" {
		return api.Room{}, errNoRoom
	}
	return room, err
}

func (s *Service) ownRoom(c *call) (api.Room, error) {
	room, err := s.room(c)
	if err == nil && room.Role != api.Owner {
		return api.Room{}, errNotOwner
	}
	return room, err
}

func (s *Service) listRooms(listing store.Listing) handler {
	return func(c *call) (any, error) {
		query := c.URL.Query()
		limit, errLimit := strconv.ParseInt(cmp.Or(query.Get("limit"), strconv.Itoa(defaultPage)), 10, 32)
		offset, errOffset := strconv.ParseInt(cmp.Or(query.Get("offset"), "0"), 10, 32)
		if errLimit != nil || errOffset != nil || limit < 1 || offset < 0 {
			return nil, invalid("limit must be a whole number from 1, and offset one from 0")
		}
		if err := checkText("q", query.Get("q"), 0, maxLabel); err != nil {
			return nil, err
		}
		return s.store.Rooms(c.Context(), c.user.ID, listing, query.Get("q"), min(int(limit), maxPage), int(offset))
	}
}

func (s *Service) listRoomsForPython(c *call) (any, error) {
	page, err := s.store.Rooms(c.Context(), c.user.ID, store.Mine, "", maxPage, 0)
	rooms := []map[string]string{}
	for _, room := range page.Rooms {
		rooms = append(rooms, map[string]string{"room_id": room.ID, "name": room.Name, "role": room.Role})
	}
	return map[string]any{"rooms": rooms}, err
}

func (s *Service) getRoom(c *call) (any, error) { return s.visibleRoom(c) }

func (s *Service) createRoom(c *call) (any, error) {
	var change api.RoomChange
	room := api.Room{OwnerID: c.user.ID}
	if err := c.decode(&change); err != nil {
		return nil, err
	}
	if err := apply(change, &room); err != nil {
		return nil, err
	}
	c.status = http.StatusCreated
	return s.store.AddRoom(c.Context(), room)
}

func (s *Service) updateRoom(c *call) (any, error) {
	var change api.RoomChange
	room, err := s.ownRoom(c)
	if err := cmp.Or(err, c.decode(&change)); err != nil {
		return nil, err
	}
	return s.store.UpdateRoom(c.Context(), c.user.ID, room.ID, func(r *api.Room) error { return apply(change, r) })
}

func apply(change api.RoomChange, room *api.Room) error {
	room.Name = strings.TrimSpace(*cmp.Or(change.Name, &room.Name))
	room.Description = strings.Join(strings.Fields(*cmp.Or(change.Description, &room.Description)), " ")
	room.Private = *cmp.Or(change.Private, &room.Private)
	return cmp.Or(checkText("name", room.Name, 1, maxLabel), checkText("description", room.Description, 0, maxDescription))
}

func (s *Service) deleteRoom(c *call) (any, error) {
	room, err := s.ownRoom(c)
	if err != nil {
		return nil, err
	}
	if err := s.store.RemoveRoom(c.Context(), room.ID); err != nil {
		return nil, err
	}
	s.record(c, "room deleted", "room", room.ID)
	s.relay.EndMembership(c.Context(), "", room.ID)
	return okReply, nil
}

func (s *Service) listTools(c *call) (any, error) {
	room, err := s.visibleRoom(c)
	if err != nil {
		return nil, err
	}
	tools, err := s.store.Tools(c.Context(), room.ID)
	return map[string]any{"plugins": tools}, err
}

var toolPattern = lazyPattern(`^\w[\w.+-]{0,63}$`)

func (s *Service) putTool(c *call) (any, error) {
	var tool api.Tool
	room, err := s.ownRoom(c)
	if err := cmp.Or(err, c.decode(&tool)); err != nil {
		return nil, err
	}
	tool.Name = cmp.Or(c.PathValue("name"), tool.Name)
	if !toolPattern().MatchString(tool.Name) {
		return nil, invalid("name must be a program's name: 1 to 64 letters, digits or _.+-")
	}
	if err := checkText("version", tool.Version, 0, maxLabel); err != nil {
		return nil, err
	}
	return tool, s.store.PutTool(c.Context(), room.ID, tool)
}

func (s *Service) removeTool(c *call) (any, error) {
	room, err := s.ownRoom(c)
	if err != nil {
		return nil, err
	}
	return okReply, s.store.RemoveTool(c.Context(), room.ID, c.PathValue("name"))
}
