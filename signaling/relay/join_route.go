package relay

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// joinRequest is what the headers of a request to /join say.
type joinRequest struct {
	room, role, ticket string
	token              string
}

func readJoinRequest(r *http.Request) (joinRequest, *signaling.RelayError) {
	j := joinRequest{role: r.Header.Get(stream.HeaderRole), token: bearerToken(r)}
	// What cannot be unescaped is empty, and is refused below.
	j.room, _ = url.QueryUnescape(r.Header.Get(stream.HeaderRoom))
	j.ticket, _ = url.QueryUnescape(r.Header.Get(stream.HeaderTicket))
	switch {
	case !validName(j.room):
		return j, invalid("the room must be 1 to %d bytes of printable text", maxName)
	case j.role != signaling.RoleClient && j.role != signaling.RoleWorker:
		return j, invalid("the role must be client or worker")
	case !validName(j.ticket) || len(j.ticket) < minTicket:
		return j, invalid("the ticket must be %d to %d bytes of printable text", minTicket, maxName)
	}
	return j, nil
}

func bearerToken(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// keys names this end and the one that it is to meet. The room is part of both, so
// ends of different rooms never meet.
func (j joinRequest) keys() (own, other string) {
	client := digest("join", j.room, j.ticket, signaling.RoleClient)
	worker := digest("join", j.room, j.ticket, signaling.RoleWorker)
	if j.role == signaling.RoleWorker {
		return worker, client
	}
	return client, worker
}

func (s *Server) serveJoin(w http.ResponseWriter, r *http.Request) {
	j, refused := readJoinRequest(r)
	if refused != nil {
		s.refuseRequest(w, refused)
		return
	}
	revocations := s.revocations.Load()
	session, refused := s.authorize(r.Context(), j.token, j.room)
	if refused != nil {
		s.refuseRequest(w, refused)
		return
	}
	place := claim{source: sourceOf(parseHop(r.RemoteAddr).Addr()), room: roomTag(j.room)}
	if !s.quotas.take(place) {
		s.refuseRequest(w, errJoinQuota)
		return
	}
	defer s.quotas.release(place)
	end := s.joins.open(j, session)
	if end == nil {
		s.refuseRequest(w, errTicketUsed)
		return
	}
	defer s.joins.close(end)
	// A logout that came after the database said yes has missed this end.
	if s.revocations.Load() != revocations && !s.stillAuthorized(end.ctx, j) {
		s.refuseRequest(w, errLoggedOut)
		return
	}

	ws, leave := s.upgrade(w, r, websocket.AcceptOptions{})
	if ws == nil {
		return
	}
	defer leave()
	raw, _ := r.Context().Value(connKey{}).(net.Conn)
	if s.config.Accounts != nil {
		end.tasks.Go(func() { s.watchAccess(end, j) })
	}
	s.joins.run(end, stream.NewSocket(ws, raw))
}

// authorize checks that a token is of a member of the room. An open relay admits all.
func (s *Server) authorize(ctx context.Context, token, room string) (Session, *signaling.RelayError) {
	accounts := s.config.Accounts
	if accounts == nil {
		return Session{}, nil
	}
	if token == "" {
		return Session{}, errIdentifyFirst
	}
	ctx, cancel := context.WithTimeout(ctx, accountsTimeout)
	defer cancel()
	session, err := accounts.Identify(ctx, token)
	if errors.Is(err, ErrUnknownToken) || (err == nil && session.UserID == "") {
		return Session{}, errBadToken
	}
	member := false
	if err == nil {
		member, err = accounts.Member(ctx, session.UserID, room)
	}
	switch {
	case err != nil:
		s.logOutage(err)
		return Session{}, errUnavailable
	case !member:
		return Session{}, errNotAMember
	}
	return session, nil
}

// stillAuthorized is true during an outage of the database, which ends nothing.
func (s *Server) stillAuthorized(ctx context.Context, j joinRequest) bool {
	_, refused := s.authorize(context.WithoutCancel(ctx), j.token, j.room)
	return refused == nil || refused == errUnavailable
}

// watchAccess ends a join whose session has expired, or whose logout this node missed.
func (s *Server) watchAccess(end *joinEnd, j joinRequest) {
	ticker := time.NewTicker(s.limits.recheck)
	defer ticker.Stop()
	for {
		select {
		case <-end.ctx.Done():
			return
		case <-ticker.C:
			if !s.stillAuthorized(end.ctx, j) {
				end.cancel()
			}
		}
	}
}
