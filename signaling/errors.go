package signaling

import (
	"cmp"
	"errors"
)

var (
	// ErrUnauthorized matches a relay's refusal of the session token, of its
	// absence, or of a user who is not a member of the room.
	ErrUnauthorized = errors.New("the relay refused access")
	// ErrBadURL matches an unusable relay URL or proxy variable. Retrying cannot help.
	ErrBadURL = errors.New("unusable URL")
)

// The codes of a RelayError.
const (
	CodeAuthRequired   = "AUTH_REQUIRED"
	CodeAuthError      = "AUTH_ERROR"
	CodeNotAMember     = "NOT_A_MEMBER"
	CodeNotInRoom      = "NOT_IN_ROOM"
	CodePeerNotFound   = "PEER_NOT_FOUND"
	CodeInvalidJSON    = "INVALID_JSON"
	CodeInvalidMessage = "INVALID_MESSAGE"
	CodeUnknownType    = "UNKNOWN_MESSAGE_TYPE"
	CodeDeliveryFailed = "DELIVERY_FAILED"
	CodeRateLimited    = "RATE_LIMITED"
	CodeUnavailable    = "UNAVAILABLE"
)

// RelayError is a refusal by the relay. Both fields are the relay's own text.
type RelayError struct {
	Code   string
	Reason string
}

func (e *RelayError) Error() string {
	return "the relay refused: " + cmp.Or(e.Reason, e.Code, "no reason given")
}

// Is makes refusals of access match ErrUnauthorized.
func (e *RelayError) Is(target error) bool {
	return target == ErrUnauthorized &&
		(e.Code == CodeAuthRequired || e.Code == CodeAuthError || e.Code == CodeNotAMember)
}

// Hints returns what a person can do about the refusal.
func (e *RelayError) Hints() []string {
	switch e.Code {
	case CodeAuthRequired:
		return []string{"this relay has accounts; log in with: sleap-rtc login"}
	case CodeAuthError:
		return []string{"log in again with: sleap-rtc login"}
	case CodeNotAMember:
		return []string{"see your rooms with `sleap-rtc room list`, or ask to join with `sleap-rtc room join`"}
	case CodeUnavailable:
		return []string{"try again in a minute; if this lasts, tell whoever runs the relay"}
	}
	return nil
}

// refusal returns the error that m stands for, or nil.
func refusal(m *Message) *RelayError {
	code := m.Code
	switch m.Type {
	case TypeAuthRequired:
		code = CodeAuthRequired
	case TypeAuthError:
		code = CodeAuthError
	case TypeError:
	default:
		return nil
	}
	return &RelayError{Code: code, Reason: cmp.Or(m.Reason, m.Text)}
}

// hinted is an error with a next step.
type hinted struct {
	error
	hint string
}

func (e hinted) Unwrap() error   { return e.error }
func (e hinted) Hints() []string { return []string{e.hint} }
