package accounts

import (
	"cmp"
	"net/http"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
)

func (s *Service) join(c *call) (any, error) {
	room, err := s.room(c)
	if err != nil {
		return nil, err
	}
	outcome, err := s.store.Join(c.Context(), c.user, room.ID)
	if outcome.Status == api.Pending {
		c.status = http.StatusAccepted
	}
	return outcome, err
}

func (s *Service) leave(c *call) (any, error) {
	room, err := s.room(c)
	if err != nil {
		return nil, err
	}
	return s.endMembership(c, room, c.user.ID)
}

func (s *Service) removeMember(c *call) (any, error) {
	room, err := s.ownRoom(c)
	if err != nil {
		return nil, err
	}
	return s.endMembership(c, room, c.PathValue("user"))
}

func (s *Service) endMembership(c *call, room api.Room, userID string) (any, error) {
	if userID == room.OwnerID {
		return nil, refuse(http.StatusConflict, "the owner cannot leave a room; delete the room instead")
	}
	if err := s.store.Leave(c.Context(), userID, room.ID); err != nil {
		return nil, err
	}
	member, _ := s.store.Username(c.Context(), userID) // The id is logged in any case.
	s.record(c, "member removed", "room", room.ID, "member", member, "memberId", userID)
	s.relay.EndMembership(c.Context(), userID, room.ID)
	return okReply, nil
}

func (s *Service) listMembers(c *call) (any, error) {
	room, err := s.visibleRoom(c)
	if err != nil || room.Role == "" {
		return nil, cmp.Or[error](err, errNotMember)
	}
	members, err := s.store.Members(c.Context(), room.ID)
	return map[string]any{"members": members}, err
}

func (s *Service) listRequests(c *call) (any, error) {
	room, err := s.ownRoom(c)
	if err != nil {
		return nil, err
	}
	requests, err := s.store.Requests(c.Context(), room.ID)
	return map[string]any{"requests": requests}, err
}

func (s *Service) answerRequest(c *call) (any, error) {
	request, err := s.store.Request(c.Context(), c.PathValue("request"))
	if err != nil {
		return nil, err
	}
	var answer struct{ Status string }
	c.SetPathValue("room", request.RoomID)
	_, err = s.ownRoom(c)
	if err := cmp.Or(err, c.decode(&answer)); err != nil {
		return nil, err
	}
	if answer.Status != api.Approved && answer.Status != api.Rejected {
		return nil, invalid("status must be %s or %s", api.Approved, api.Rejected)
	}
	request.Status = answer.Status
	return request, s.store.Answer(c.Context(), request)
}
