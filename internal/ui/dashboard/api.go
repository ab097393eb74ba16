package dashboard

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// The codes that the page knows beside those of package room.
const (
	codeBadToken    = "bad-token"
	codeLogin       = "login"
	codeRefused     = "refused"
	codeUnreachable = "unreachable"
)

var statuses = map[string]int{
	codeBadToken:        http.StatusUnauthorized,
	codeLogin:           http.StatusUnauthorized,
	codeRefused:         http.StatusForbidden,
	codeUnreachable:     http.StatusBadGateway,
	room.CodeReadOnly:   http.StatusForbidden,
	room.CodeNotAllowed: http.StatusForbidden,
	room.CodeNotYours:   http.StatusForbidden,
	room.CodeBadRequest: http.StatusBadRequest,
	room.CodeNotFound:   http.StatusNotFound,
	room.CodeExists:     http.StatusConflict,
	room.CodeTooLarge:   http.StatusRequestEntityTooLarge,
	room.CodeBusy:       http.StatusTooManyRequests,
	room.CodeConflict:   http.StatusConflict,
}

var kindCodes = map[fault.Kind]string{
	fault.Usage:       room.CodeBadRequest,
	fault.Refused:     codeRefused,
	fault.Unreachable: codeUnreachable,
}

// route adds a JSON route. There is no way to add one that needs no token.
func (s *site) route(pattern string, serve func(call) (any, error)) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		c, err := s.admit(r, token)
		var reply any
		if err == nil {
			reply, err = serve(c)
		}
		if err != nil {
			respondError(w, err)
			return
		}
		respond(w, http.StatusOK, cmp.Or[any](reply, struct{}{}))
	})
}

func (s *site) admit(r *http.Request, text string) (call, error) {
	if token, err := secrets.ParseToken(text); err == nil {
		if role, ok := s.role(token); ok {
			return call{r, role}, nil
		}
	}
	if s.refused != nil && text != "" {
		s.refused(r)
	}
	return call{}, room.Errorf(codeBadToken, "the token is missing or wrong").
		WithHint("open the link that was printed at the start")
}

func (c call) decode(v any) error { return c.decodeUpTo(v, maxBody) }

func (c call) decodeUpTo(v any, limit int) error {
	body, err := io.ReadAll(io.LimitReader(c.Body, int64(limit)+1))
	switch {
	case len(body) > limit:
		return room.Errorf(room.CodeTooLarge, "a request has at most %d bytes", limit)
	// The parser's error is not passed on: it could quote a secret.
	case err != nil || json.Unmarshal(body, v) != nil:
		return room.Errorf(room.CodeBadRequest, "the body is not the JSON object that this route takes")
	}
	return nil
}

// pageError gives an error the code by which the page decides what to do next.
func pageError(err error) *room.Error {
	e := room.AsError(err)
	if !errors.As(err, new(*room.Error)) {
		e.Code = cmp.Or(kindCodes[fault.KindOf(err)], e.Code)
	}
	return e
}

func respondError(w http.ResponseWriter, err error) {
	e := pageError(err)
	respond(w, cmp.Or(statuses[e.Code], http.StatusInternalServerError), e)
}

func respond(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
