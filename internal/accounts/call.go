package accounts

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/api"
	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

// call is one request. Its user comes from the token, and from nowhere else.
type call struct {
	*http.Request
	user   api.User
	status int // of a success
}

// handler returns the body of the reply.
type handler func(*call) (any, error)

var okReply = map[string]bool{"ok": true}

func (s *Service) serve(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := &call{Request: r, user: sessionOf(r).User, status: http.StatusOK}
		if body, err := h(c); err != nil {
			s.fail(w, err)
		} else {
			respond(w, c.status, body)
		}
	})
}

// decode reads the JSON body. An empty one leaves v as it is.
func (c *call) decode(v any) error {
	body, err := io.ReadAll(io.LimitReader(c.Body, maxBody+1))
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	switch {
	case len(body) > maxBody:
		return refuse(http.StatusRequestEntityTooLarge, "a body may be at most %d bytes", maxBody)
	// The parser's error is not passed on: it could quote a password.
	case err != nil || !utf8.Valid(body) || (len(body) > 0 && json.Unmarshal(body, v) != nil):
		return invalid("the body is not the JSON object that this route takes")
	}
	return nil
}

// refusal is an error with its HTTP status.
type refusal struct {
	status int
	text   string
}

var errNoSession = refuse(http.StatusUnauthorized, "this needs a valid session token in Authorization: Bearer; log in")

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error { return refuse(http.StatusBadRequest, format, args...) }

func (r *refusal) Error() string { return r.text }

func (r *refusal) write(w http.ResponseWriter) {
	if r.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	respond(w, r.status, api.Problem{Error: r.text})
}

func (s *Service) fail(w http.ResponseWriter, err error) {
	why, known := errors.AsType[*refusal](err)
	switch {
	case known:
	case errors.Is(err, store.ErrNotFound):
		why = refuse(http.StatusNotFound, "%v", err)
	case errors.Is(err, store.ErrTaken), errors.Is(err, store.ErrLimit):
		why = refuse(http.StatusConflict, "%v", err)
	default:
		s.config.Logger.Error("a request failed", "error", err)
		why = refuse(http.StatusServiceUnavailable, "the relay cannot reach its database; try again later")
	}
	why.write(w)
}

func respond(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func checkText(field, text string, least, most int) error {
	if n := utf8.RuneCountInString(text); n < least || n > most || !printable(text) {
		return invalid("%s must be %d to %d printable characters", field, least, most)
	}
	return nil
}

// lazyPattern compiles at first use, or every sleap-rtc command would pay for it at start.
func lazyPattern(expr string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
}
