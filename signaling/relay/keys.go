package relay

import (
	"encoding/base64"
	"net/http"
)

// serveAuthorizedKeys answers a Python worker that asks whom to admit.
func (s *Server) serveAuthorizedKeys(w http.ResponseWriter, r *http.Request) {
	room := r.PathValue("room")
	if _, refused := s.authorize(r.Context(), bearerToken(r), room); refused != nil {
		s.refuseRequest(w, refused)
		return
	}
	current := s.config.AuthorizedKeys[room]
	if current == nil {
		respondError(w, http.StatusNotFound, "the room has no keys here; the relay's operator can add --authorized-keys")
		return
	}
	// After any answer but a list, even an empty one, the worker keeps the keys that it had.
	keys := []map[string]string{}
	for _, key := range current() {
		keys = append(keys, map[string]string{"public_key": base64.RawURLEncoding.EncodeToString(key)})
	}
	w.Header().Set("Cache-Control", "no-store")
	respond(w, http.StatusOK, map[string]any{"authorized_keys": keys})
}
