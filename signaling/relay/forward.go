package relay

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// rule says between whom a type of message passes. On an open relay nothing
// passes out of a room, whatever its rule.
type rule int

const (
	noRule        rule = iota
	signalRule         // any two users, but a worker hears only members of its room
	candidateRule      // the same, and never to a Python peer, which it would crash
	directRule         // any two users
	iconRule           // users who share a room
	roomRule           // peers of one room
	quitRule           // from a worker to a client of its room
)

func ruleFor(kind string) rule {
	switch kind {
	case signaling.TypeOffer, signaling.TypeAnswer:
		return signalRule
	case signaling.TypeCandidate, "ice_candidate", "ice-candidate":
		return candidateRule
	case signaling.TypeQuit:
		return quitRule
	case "peer_message":
		return roomRule
	}
	switch {
	case strings.HasPrefix(kind, signaling.TypeDirectMessage), strings.HasPrefix(kind, "direct-call"):
		return directRule
	case strings.HasPrefix(kind, "server-icon"), strings.HasPrefix(kind, "server_icon"):
		return iconRule
	}
	return noRule
}

// target returns whom r is for, and whether that can only be a user.
func (r request) target() (name string, isUser bool) {
	name = cmp.Or(r.text("target"), r.text("to_peer_id"))
	if name != "" {
		return name, false
	}
	return r.text("targetUserId"), true
}

func (c *socket) forward(ctx context.Context, rule rule, r request) *signaling.RelayError {
	s, sender := c.server, c.self.Load()
	if sender.address() == "" {
		return errRegisterFirst
	}
	target, isUser := r.target()
	if !validName(target) {
		return invalid("the message needs a target")
	}
	receivers := s.resolve(ctx, sender, target, isUser)
	message := r.forwarded(sender)

	delivered := false
	refused := errNoSuchPeer
	for _, receiver := range receivers {
		if why := c.permit(ctx, rule, r, receiver); why != nil {
			refused = why
			continue
		}
		delivery := s.askNode(ctx, receiver.Node, query{Op: opDeliver, Socket: receiver.Socket, Message: message})
		switch {
		case delivery.Done:
			delivered = true
		case delivery.unanswered:
			refused = errNodeSilent
		default:
			refused = errPeerBehind
		}
	}
	if sender.User != "" && r.text("type") == signaling.TypeDirectMessage {
		// A user who is not connected still gets a push, so a direct message never fails.
		if len(receivers) > 0 {
			target = receivers[0].User
		}
		c.charge(accountsCost)
		s.config.Accounts.Push(ctx, sender.User, target, message)
		return nil
	}
	if delivered {
		return nil
	}
	return refused
}

// resolve finds the sockets that a target stands for: one peer, or else, with
// accounts, all other sockets of a user.
func (s *Server) resolve(ctx context.Context, sender *entry, target string, isUser bool) []*entry {
	if !isUser {
		if found := s.findPeer(ctx, sender.Room, target); len(found) > 0 {
			return found[:1]
		}
	}
	if s.config.Accounts == nil {
		return nil
	}
	return slices.DeleteFunc(s.askAll(ctx, query{Op: opFindUser, User: target}).Entries, func(e *entry) bool {
		return e.Node == sender.Node && e.Socket == sender.Socket
	})
}

func (c *socket) permit(ctx context.Context, rule rule, r request, receiver *entry) *signaling.RelayError {
	sender := c.self.Load()
	sameRoom := sender.Room != "" && sender.Room == receiver.Room
	switch rule {
	case candidateRule, signalRule:
		return c.permitSignal(ctx, rule, r, receiver, sameRoom)
	case iconRule:
		if !sameRoom {
			return c.askAccounts(ctx, errNoSharedRoom, func(ctx context.Context, a Accounts) (bool, error) {
				return a.ShareRoom(ctx, sender.User, receiver.User)
			})
		}
	case roomRule:
		if !sameRoom {
			return errNoSuchPeer
		}
	case quitRule:
		if !sameRoom || !sender.isWorker() || receiver.isWorker() {
			return invalid("quit passes only from a worker to a client of its room")
		}
	case directRule, noRule:
	}
	return nil
}

func (c *socket) permitSignal(ctx context.Context, rule rule, r request, receiver *entry, sameRoom bool) *signaling.RelayError {
	if receiver.isWorker() && !sameRoom {
		// It may be in legacy mode, where an offer is all it takes to get in.
		if refused := c.checkMember(ctx, c.self.Load().User, receiver.Room); refused != nil {
			return refused
		}
	}
	switch {
	case receiver.Python && rule == candidateRule:
		return errNoTrickle
	case receiver.Python && r.text("sdp") == "":
		return invalid("the message needs an sdp")
	}
	return nil
}
