package server

import (
	"context"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
)

// isAPI reports whether the client is the Python API, on which the SLEAP GUI is built.
func (s *session) isAPI() bool { return strings.HasPrefix(s.host.PeerID, "api-") }

// quitAfter ends the Python CLI, which would otherwise wait for ever, unless it
// says something first. The Python API closes by itself, and no longer reads from the relay.
func (s *session) quitAfter(ctx context.Context, delay time.Duration) {
	if s.isAPI() {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.quit != nil {
		return
	}
	s.quit = time.AfterFunc(delay, func() {
		// A quit is addressed to the user's name, which their next run takes over. It goes
		// out only once this frame has been acknowledged, which shows that this run is still there.
		if ctx.Err() == nil && s.Send(ctx, []byte(wire.KeepAlive), false) == nil {
			s.host.Quit()
		}
	})
}

// cancelQuit stops the timer of quitAfter, for a client that has sent another message.
func (s *session) cancelQuit() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.quit != nil {
		s.quit.Stop()
		s.quit = nil
	}
}
