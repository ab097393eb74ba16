package relay

import (
	"context"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// heartbeat pings the peer, and ends a socket that has been silent too long. It also
// renews TURN credentials and checks the login again, when those are due.
func (c *socket) heartbeat(ctx context.Context) {
	limits := &c.server.limits
	c.mu.Lock()
	if c.goodbye != nil {
		c.mu.Unlock()
		return
	}
	c.heartbeatTimer.Reset(limits.heartbeat)
	c.tasks.Add(1)
	c.mu.Unlock()
	defer c.tasks.Done()

	self := c.self.Load()
	silence := limits.silence
	if self.Python {
		silence = pythonSilence
	}
	if time.Since(*c.lastHeard.Load()) > silence {
		c.end(websocket.StatusPolicyViolation, "no answer to pings")
		return
	}
	if self.isWorker() {
		// A Python worker redials unless it sees these; it cannot see WebSocket pings.
		c.send(encode(signaling.Message{Type: signaling.TypePing}))
	}
	if issued := c.credentialsIssued.Load(); issued != nil && time.Since(*issued) > limits.credentials/3 {
		c.renewICEServers()
	}
	if c.login.Load() != nil && time.Since(*c.checked.Load()) > limits.recheck {
		c.recheck(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, limits.write)
	defer cancel()
	_ = c.ws.Ping(ctx) // A pong, however late, shows in c.lastHeard.
}

// setDeadline makes expelAtDeadline run at a given time, or never for the zero time.
func (c *socket) setDeadline(at time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.goodbye != nil:
	case at.IsZero():
		c.deadline.Stop()
	default:
		c.deadline.Reset(time.Until(at))
	}
}

func (c *socket) expelAtDeadline() {
	switch {
	case c.login.Load() != nil:
		c.expel(errSessionExpired)
	case c.server.config.Accounts != nil:
		c.expel(errIdentifyFirst)
	default:
		c.expel(errRegisterFirst)
	}
}
