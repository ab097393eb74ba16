package accounts

import (
	"context"
	"errors"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/httprate"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
)

// The only mutations that need no bearer token.
const (
	registerPath = "/api/users/register"
	loginPath    = "/api/users/login"
)

func (s *Service) routes() http.Handler {
	logins := rateLimit(loginsPerWindow, loginWindow, byAddress)
	joinsByAddress := rateLimit(joinsPerMinute, time.Minute, byAddress)
	joinsByUser := rateLimit(joinsPerMinute, time.Minute, byUser)
	mux := http.NewServeMux()
	mux.Handle("POST "+registerPath, logins(s.serve(s.register)))
	mux.Handle("POST "+loginPath, logins(s.serve(s.login)))
	mux.Handle("POST /api/users/password", logins(s.serve(s.changePassword)))
	mux.Handle("POST /api/servers/{room}/join", joinsByAddress(joinsByUser(s.serve(s.join))))
	for pattern, h := range map[string]handler{
		"POST /api/users/logout":    s.logout,
		"POST /api/users/refresh":   s.refresh,
		"GET /api/users/me":         loggedIn(s.me),
		"GET /api/users/me/servers": loggedIn(s.listRooms(store.Mine)),
		"GET /api/auth/rooms":       loggedIn(s.listRoomsForPython),

		"GET /api/users/device-tokens":                   loggedIn(s.listDevices),
		"GET /api/users/device-tokens/{user}":            loggedIn(s.listDevices),
		"POST /api/users/device-tokens":                  s.putDevice,
		"POST /api/users/device-tokens/{user}":           s.putDevice,
		"DELETE /api/users/device-tokens/{user}/{token}": s.removeDevice,

		"GET /api/servers":           s.listRooms(store.ByName),
		"GET /api/servers/search":    s.listRooms(store.ByName),
		"GET /api/servers/featured":  s.listRooms(store.Featured),
		"GET /api/servers/trending":  s.listRooms(store.Trending),
		"POST /api/servers":          s.createRoom,
		"GET /api/servers/{room}":    s.getRoom,
		"PUT /api/servers/{room}":    s.updateRoom,
		"DELETE /api/servers/{room}": s.deleteRoom,

		"POST /api/servers/{room}/leave":            s.leave,
		"GET /api/servers/{room}/members":           loggedIn(s.listMembers),
		"DELETE /api/servers/{room}/members/{user}": s.removeMember,
		"GET /api/servers/{room}/requests":          loggedIn(s.listRequests),
		"PUT /api/requests/{request}":               s.answerRequest,

		"GET /api/servers/{room}/plugins":           s.listTools,
		"POST /api/servers/{room}/plugins":          s.putTool,
		"PUT /api/servers/{room}/plugins/{name}":    s.putTool,
		"DELETE /api/servers/{room}/plugins/{name}": s.removeTool,

		"/": func(*call) (any, error) { return nil, refuse(http.StatusNotFound, "no such route") },
	} {
		mux.Handle(pattern, s.serve(h))
	}
	return s.authenticate(mux)
}

type sessionKey struct{}

// sessionOf returns the zero Session for a reader without a token.
func sessionOf(r *http.Request) store.Session {
	session, _ := r.Context().Value(sessionKey{}).(store.Session)
	return session
}

// authenticate runs before routing, so that a mutation needs a bearer token
// whatever its route, and a new route cannot forget to ask.
func (s *Service) authenticate(next http.Handler) http.Handler {
	writes := rateLimit(writesPerMinute, time.Minute, byUser)(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer cancel()
		r = r.Clone(ctx)
		r.URL.Path = strings.TrimSuffix(r.URL.Path, "/")
		if !printable(r.URL.Path) {
			s.fail(w, refuse(http.StatusBadRequest, "the path is not printable text"))
			return
		}
		if r.URL.Path == registerPath || r.URL.Path == loginPath {
			next.ServeHTTP(w, r)
			return
		}
		session, err := s.bearer(r)
		reads := r.Method == http.MethodGet || r.Method == http.MethodHead
		r = r.WithContext(context.WithValue(r.Context(), sessionKey{}, session))
		switch {
		case reads && (err == nil || errors.Is(err, errNoSession)):
			next.ServeHTTP(w, r)
		case err == nil:
			writes.ServeHTTP(w, r)
		default:
			s.fail(w, err)
		}
	})
}

func (s *Service) bearer(r *http.Request) (store.Session, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return store.Session{}, errNoSession
	}
	session, err := s.store.Session(r.Context(), hashToken(strings.TrimSpace(token)))
	if errors.Is(err, store.ErrNotFound) {
		err = errNoSession
	}
	return session, err
}

// loggedIn makes a read need a token, as every write does.
func loggedIn(h handler) handler {
	return func(c *call) (any, error) {
		if c.user.ID == "" {
			return nil, errNoSession
		}
		return h(c)
	}
}

func rateLimit(requests int, window time.Duration, key httprate.KeyFunc) func(http.Handler) http.Handler {
	return httprate.LimitBy(requests, window, key, httprate.WithLimitHandler(func(w http.ResponseWriter, _ *http.Request) {
		refuse(http.StatusTooManyRequests, "too many requests; try again later").write(w)
	}))
}

// byAddress uses RemoteAddr, which the relay has set from X-Forwarded-For if it trusts the proxy.
func byAddress(r *http.Request) (string, error) {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return httprate.CanonicalizeIP(host), nil
}

func byUser(r *http.Request) (string, error) { return sessionOf(r).User.ID, nil }
