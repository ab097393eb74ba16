package relay

import (
	"context"
	"errors"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// login is what a socket needs to have its session checked again.
type login struct{ token string }

// EndSession closes the sockets, TURN allocations and joins of a session, on every node.
// Call it after the logout is stored.
func (s *Server) EndSession(ctx context.Context, sessionID string) {
	s.askAll(context.WithoutCancel(ctx), query{Op: opEndSession, ID: sessionID})
}

// EndMembership closes the sockets, TURN allocations and joins that a user has in a room,
// on every node. An empty userID means everyone's. Call it after the change is stored.
func (s *Server) EndMembership(ctx context.Context, userID, room string) {
	s.askAll(context.WithoutCancel(ctx), query{Op: opEndMembership, User: userID, Room: room})
}

func (s *Server) endSession(id string) {
	s.revocations.Add(1)
	s.revoke(sessionTag(id))
	for _, c := range s.directory.all() {
		if id != "" && c.self.Load().Session == id {
			c.expel(errLoggedOut)
		}
	}
}

func (s *Server) endMembership(user, room string) {
	s.revocations.Add(1)
	if user == "" {
		s.revoke(roomTag(room))
	} else {
		s.revoke(memberTag(user, room))
	}
	for _, e := range s.directory.inRoom(room) {
		if c := s.directory.socket(e.Socket); c != nil && (user == "" || user == e.User) {
			c.expel(errNotAMember)
		}
	}
}

func (s *Server) revoke(tag string) {
	s.credentials.revoke(tag)
	s.allocations.closeTagged(tag)
	s.joins.closeTagged(tag)
}

func (c *socket) identify(ctx context.Context, r request) *signaling.RelayError {
	if c.server.config.Accounts == nil {
		return nil // The peer has a token for some relay, and this one needs none.
	}
	next := *c.self.Load()
	current := &login{token: r.text("token")}
	if current.token == "" {
		return errIdentifyFirst
	}
	revocations := c.server.revocations.Load()
	session, refused := c.lookUpSession(ctx, current.token)
	if refused != nil {
		return refused
	}
	var claimed string
	if r.decode("oderId", &claimed) != nil {
		return errWrongUser
	}
	claimsAnotherUser := claimed != "" && claimed != session.UserID
	changesUser := next.User != "" && next.User != session.UserID
	if claimsAnotherUser || changesUser {
		return errWrongUser
	}
	next.User = session.UserID
	next.Session = session.ID
	if !c.server.directory.replace(c, &next) {
		return nil
	}
	// A further token has not shown the membership, so it does not put off the next check.
	if c.login.Load() == nil {
		storeNow(&c.checked)
	}
	c.login.Store(current)
	c.setDeadline(session.Expires)
	if c.stillAdmitted(ctx, revocations) {
		c.reply(signaling.Message{Type: signaling.TypeIdentified, UserID: session.UserID})
		c.renewICEServers()
	}
	return nil
}

func (c *socket) lookUpSession(ctx context.Context, token string) (session Session, refused *signaling.RelayError) {
	refused = c.askAccounts(ctx, errBadToken, func(ctx context.Context, a Accounts) (ok bool, err error) {
		session, err = a.Identify(ctx, token)
		if errors.Is(err, ErrUnknownToken) {
			return false, nil
		}
		return session.UserID != "", err
	})
	return session, refused
}

func (c *socket) checkMember(ctx context.Context, user, room string) *signaling.RelayError {
	if c.server.config.Accounts == nil {
		return nil
	}
	return c.askAccounts(ctx, errNotAMember, func(ctx context.Context, a Accounts) (bool, error) {
		return a.Member(ctx, user, room)
	})
}

// accountsQuestion asks the accounts whether something is allowed.
type accountsQuestion func(context.Context, Accounts) (bool, error)

// askAccounts returns the refusal ifNo if the accounts say no.
func (c *socket) askAccounts(ctx context.Context, ifNo *signaling.RelayError, question accountsQuestion) *signaling.RelayError {
	c.charge(accountsCost)
	ctx, cancel := context.WithTimeout(ctx, accountsTimeout)
	defer cancel()
	yes, err := question(ctx, c.server.config.Accounts)
	switch {
	case err != nil:
		c.server.logOutage(err)
		return errUnavailable
	case !yes:
		return ifNo
	}
	return nil
}

// stillAdmitted asks the database again if a logout or removal has happened since it
// said yes. That would have missed a socket which was not yet in the directory.
func (c *socket) stillAdmitted(ctx context.Context, revocationsBefore uint64) bool {
	if c.server.revocations.Load() != revocationsBefore {
		c.recheck(ctx)
	}
	return !c.ended()
}

// recheck ends the socket if its session or membership is gone. An outage of the
// database ends nothing.
func (c *socket) recheck(ctx context.Context) {
	current, self := c.login.Load(), c.self.Load()
	if current == nil {
		return
	}
	storeNow(&c.checked)
	_, refused := c.lookUpSession(ctx, current.token)
	if refused == errBadToken && c.login.Load() == current {
		c.expelFromAccounts(refused)
		return
	}
	if self.Room != "" && c.checkMember(ctx, self.User, self.Room) == errNotAMember {
		c.expelFromAccounts(errNotAMember)
	}
}

func (c *socket) expelFromAccounts(why *signaling.RelayError) {
	c.server.log.Info("closing a socket that has lost its login or membership", "user", c.self.Load().User, "from", c.from)
	c.expel(why)
}
