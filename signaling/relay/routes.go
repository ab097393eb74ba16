package relay

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/coder/websocket"
	"github.com/rs/cors"
)

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.serveSocket)
	mux.HandleFunc("GET /turn", s.serveTunnel)
	mux.HandleFunc("GET /join", s.serveJoin)
	mux.HandleFunc("GET /healthz", s.serveHealth)
	mux.HandleFunc("GET /health", s.serveHealth) // The Python tool's doctor asks here.
	mux.HandleFunc("GET /readyz", s.serveReadiness)
	mux.HandleFunc("GET /api/rooms/{room}/authorized-keys", s.serveAuthorizedKeys)
	// Python peers call this as they exit. It has no credentials, so it must do nothing.
	mux.HandleFunc("POST /delete-peer", func(w http.ResponseWriter, _ *http.Request) {
		respond(w, http.StatusOK, map[string]string{"status": "ok"})
	})
	if s.config.Accounts != nil {
		mux.Handle("/api/", s.config.Accounts)
	} else {
		mux.HandleFunc("GET /api/auth/rooms", s.serveListedRooms)
		mux.HandleFunc("/api/", func(w http.ResponseWriter, _ *http.Request) {
			respondError(w, http.StatusNotFound, "this relay is open and has no accounts; a room needs only a name and a secret")
		})
	}
	routed := cors.New(cors.Options{
		AllowOriginFunc: s.origins.allow,
		AllowedMethods: []string{
			http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete,
		},
		AllowedHeaders: []string{"*"},
		ExposedHeaders: []string{"Retry-After"},
	}).Handler(mux)
	stripped := http.StripPrefix(s.public.Path, routed)

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.RemoteAddr = clientAddress(r, s.config.TrustedProxies).String()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if s.config.RefuseWebPages && mayBeWebPage(r) {
			respondError(w, http.StatusForbidden, "this relay serves no web page; programs reach it as localhost or by address")
			return
		}
		if r.URL.Path == s.public.Path {
			r.URL.Path += "/" // A Python peer dials the prefix as given, and follows no redirect.
		}
		// A reverse proxy may or may not take the prefix off.
		if strings.HasPrefix(r.URL.Path, s.public.Path+"/") {
			stripped.ServeHTTP(w, r)
		} else {
			routed.ServeHTTP(w, r)
		}
	})
}

func (s *Server) serveListedRooms(w http.ResponseWriter, _ *http.Request) {
	rooms := []map[string]string{}
	for _, name := range s.config.ListedRooms {
		rooms = append(rooms, map[string]string{"room_id": name, "name": name, "role": "member"})
	}
	respond(w, http.StatusOK, map[string]any{"rooms": rooms})
}

// upgrade admits and accepts a WebSocket. If ws is nil it has answered the request;
// otherwise the caller must call leave when the socket has ended.
func (s *Server) upgrade(
	w http.ResponseWriter, r *http.Request, options websocket.AcceptOptions,
) (ws *websocket.Conn, leave func()) {
	if origin := r.Header.Get("Origin"); origin != "" && !s.origins.allow(origin) {
		respondError(w, http.StatusForbidden, "this origin is not on the relay's allowlist")
		return nil, nil
	}
	leave, status := s.gate.enter(parseHop(r.RemoteAddr).Addr(), &s.limits)
	if leave == nil {
		s.refuseSocket(w, status)
		return nil, nil
	}
	options.InsecureSkipVerify = true // The origin was checked above.
	ws, err := websocket.Accept(w, r, &options)
	if err != nil {
		leave()
		return nil, nil
	}
	return ws, leave
}

func (s *Server) refuseSocket(w http.ResponseWriter, status int) {
	s.metrics.refusals.WithLabelValues("TOO_MANY_SOCKETS").Inc()
	w.Header().Set("Retry-After", "5")
	respondError(w, status, "the relay takes no more connections for now; try again later")
}

func respondError(w http.ResponseWriter, status int, text string) {
	respond(w, status, map[string]string{"error": text})
}

func respond(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
