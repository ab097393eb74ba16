package relay

import (
	"fmt"
	"net/http"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

var (
	errNotJSON        = refusal(signaling.CodeInvalidJSON, "a message must be one JSON object in UTF-8")
	errUnknownType    = refusal(signaling.CodeUnknownType, "unknown message type")
	errTooFast        = refusal(signaling.CodeRateLimited, "too many messages; slow down")
	errRegisterFirst  = refusal(signaling.CodeNotInRoom, "register in a room first")
	errNoSuchPeer     = refusal(signaling.CodePeerNotFound, "the target is not connected, or not in your room")
	errPeerBehind     = refusal(signaling.CodeDeliveryFailed, "the target is not reading its messages")
	errNoTrickle      = refusal(signaling.CodeDeliveryFailed, "the target takes candidates only inside the SDP")
	errIdentifyFirst  = refusal(signaling.CodeAuthRequired, "identify with a session token first")
	errBadToken       = refusal(signaling.CodeAuthError, "the session token is unknown or has expired")
	errWrongUser      = refusal(signaling.CodeAuthError, "the session token belongs to another user")
	errSessionExpired = refusal(signaling.CodeAuthError, "the session has expired")
	errLoggedOut      = refusal(signaling.CodeAuthError, "the session has been logged out")
	errNotAMember     = refusal(signaling.CodeNotAMember, "you are not a member of this room")
	errNoSharedRoom   = refusal(signaling.CodeNotAMember, "you share no room with the target")
	errUnavailable    = refusal(signaling.CodeUnavailable, "the relay cannot reach its accounts; try again later")
	errNodesApart     = refusal(signaling.CodeUnavailable, "part of the relay is out of reach, and the room's workers may be there")
	errNodeSilent     = refusal(signaling.CodeDeliveryFailed, "the part of the relay that has the target does not answer")
	errTicketUsed     = refusal(signaling.CodeInvalidMessage, "this ticket has been used; make a new one")
	errJoinQuota      = refusal(signaling.CodeRateLimited, "this address, room or relay has too many relayed connections")
)

func refusal(code, reason string) *signaling.RelayError {
	return &signaling.RelayError{Code: code, Reason: reason}
}

func invalid(format string, args ...any) *signaling.RelayError {
	return refusal(signaling.CodeInvalidMessage, fmt.Sprintf(format, args...))
}

// refuseRequest answers an HTTP request with a refusal.
func (s *Server) refuseRequest(w http.ResponseWriter, why *signaling.RelayError) {
	s.metrics.refusals.WithLabelValues(why.Code).Inc()
	status := http.StatusBadRequest
	switch why.Code {
	case signaling.CodeAuthRequired, signaling.CodeAuthError:
		status = http.StatusUnauthorized
	case signaling.CodeNotAMember:
		status = http.StatusForbidden
	case signaling.CodeRateLimited:
		status = http.StatusTooManyRequests
	case signaling.CodeUnavailable:
		status = http.StatusServiceUnavailable
	}
	respond(w, status, map[string]string{"code": why.Code, "error": why.Reason})
}

// refuse tells the peer why r failed. Of r, which may be nil, it repeats only
// what identifies a signal.
func (c *socket) refuse(why *signaling.RelayError, r request) {
	c.server.metrics.refusals.WithLabelValues(why.Code).Inc()
	m := signaling.Message{Type: signaling.TypeError, Code: why.Code, Reason: why.Reason, Text: why.Reason}
	switch why.Code {
	case signaling.CodeAuthRequired:
		m.Type = signaling.TypeAuthRequired
	case signaling.CodeAuthError:
		m.Type = signaling.TypeAuthError
	}
	if target, _ := r.target(); validName(target) {
		m.Target = target
	}
	if session := r.text("session"); validName(session) {
		m.Session = session
	}
	c.reply(m)
}
