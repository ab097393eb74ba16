package room

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// The codes in a failed reply's error field.
const (
	CodeReadOnly    = "read-only"
	CodeBadRequest  = "bad-request"
	CodeUnknownType = "unknown-type"
	CodeNotFound    = "not-found"
	CodeNotAllowed  = "not-allowed"
	CodeNotYours    = "not-yours"
	CodeExists      = "exists"
	CodeConflict    = "conflict"
	CodeTooLarge    = "too-large"
	CodeBusy        = "busy"
	CodeUnsupported = "unsupported"
	CodeFailed      = "failed"
)

// Error is the body of a failed reply.
type Error struct {
	Code    string `json:"error"`
	Message string `json:"message,omitempty"`
	Hint    string `json:"hint,omitempty"`
	// Faults lists everything that is wrong with a request of several fields.
	Faults []Fault `json:"faults,omitempty"`
	// Current is the file as it stands, when a file-edit conflicts.
	Current *FileContent `json:"current,omitempty"`
}

// Fault is one wrong field of a request.
type Fault struct {
	Field   string `json:"field"`
	Code    string `json:"code,omitempty"`
	Message string `json:"message"`
	Path    string `json:"path,omitempty"`
}

// Errorf returns a failure with one of the codes above.
func Errorf(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// WithHint sets the next step and returns e.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

func (e *Error) Error() string {
	if e.Message == "" {
		return e.Code
	}
	return e.Message
}

// Explain is the error in one line, with its faults in place of their count.
func (e *Error) Explain() string {
	var messages []string
	for _, f := range e.Faults {
		messages = append(messages, f.Message)
	}
	return cmp.Or(strings.Join(messages, "; "), e.Error())
}

// Hints returns the next step, if there is one.
func (e *Error) Hints() []string {
	if e.Hint == "" {
		return nil
	}
	return []string{e.Hint}
}

// Kind tells a refusal of the peer's role from any other failure.
func (e *Error) Kind() fault.Kind {
	if e.Code == CodeReadOnly {
		return fault.Refused
	}
	return fault.Failed
}

// AsError turns any error into the body of a reply.
func AsError(err error) *Error {
	var e *Error
	if errors.As(err, &e) {
		return e
	}
	e = &Error{Code: CodeFailed, Message: err.Error()}
	if hints := fault.HintsOf(err); len(hints) > 0 {
		e.Hint = hints[0]
	}
	return e
}

// HasCode reports whether err is a failed reply with this code.
func HasCode(err error, code string) bool {
	var e *Error
	return errors.As(err, &e) && e.Code == code
}
