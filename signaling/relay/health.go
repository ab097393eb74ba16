package relay

import (
	"context"
	"net/http"
	"time"
)

// The health routes answer from memory, so they are quick when a server hangs, and put no load on it.

// watchDatabase keeps s.databaseDown up to date until ctx ends.
func (s *Server) watchDatabase(ctx context.Context) {
	for {
		select {
		case <-time.After(probeInterval):
		case <-ctx.Done():
			return
		}
		bounded, cancel := context.WithTimeout(ctx, probeTimeout)
		_, err := s.config.Accounts.Member(bounded, "", "")
		cancel()
		wasDown := s.databaseDown.Swap(err != nil)
		switch {
		case ctx.Err() != nil:
		case err != nil && !wasDown:
			s.log.Error("lost the database; connected peers stay, and nobody new gets in", "error", err)
		case err == nil && wasDown:
			s.log.Info("the database is back")
		}
	}
}

// unreachable names the servers that this node needs and cannot reach.
func (s *Server) unreachable() []string {
	names := []string{}
	if s.databaseDown.Load() {
		names = append(names, "database")
	}
	if b := s.bus.Load(); b != nil && !b.works() {
		names = append(names, "nats")
	}
	return names
}

// serveHealth always answers 200: a degraded node still serves its peers, and a restart would not mend it.
func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	status := "ok"
	if len(s.unreachable()) > 0 {
		status = "degraded"
	}
	respond(w, http.StatusOK, map[string]any{
		"status":   status,
		"accounts": s.config.Accounts != nil,
		"nodes":    1 + len(s.nodes.live()),
	})
}

func (s *Server) serveReadiness(w http.ResponseWriter, _ *http.Request) {
	names := s.unreachable()
	status := http.StatusOK
	if len(names) > 0 {
		status = http.StatusServiceUnavailable
	}
	respond(w, status, map[string]any{"ready": len(names) == 0, "unreachable": names})
}

// mayMissPeers reports whether a peer could be connected to a node that this one is not asking.
func (s *Server) mayMissPeers() bool {
	b := s.bus.Load()
	return b != nil && (!b.works() || b.justReturned() || s.nodes.anySilent())
}
