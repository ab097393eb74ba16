package relay

import (
	"context"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// beat runs at each of a socket's heartbeats.
func (c *socket) beat(ctx context.Context) {
	limits := &c.server.limits
	c.mu.Lock()
	if c.goodbye != nil {
		c.mu.Unlock()
		return
	}
	c.pulse.Reset(limits.heartbeat)
	c.helpers.Add(1)
	c.mu.Unlock()
	defer c.helpers.Done()

	self, silence := c.self.Load(), limits.silence
	if self.Python {
		silence = pythonSilence
	}
	if time.Since(*c.heard.Load()) > silence {
		c.end(websocket.StatusPolicyViolation, "no answer to pings")
		return
	}
	if self.isWorker() {
		// A Python worker redials unless it sees these; it cannot see WebSocket pings.
		c.send(encode(signaling.Message{Type: signaling.TypePing}))
	}
	if issued := c.issued.Load(); issued != nil && time.Since(*issued) > limits.credentials/3 {
		c.renewICEServers()
	}
	if login := c.login.Load(); login != nil && time.Since(*login.checked.Load()) > limits.recheck {
		c.recheck(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, limits.write)
	defer cancel()
	_ = c.ws.Ping(ctx) // A pong, however late, shows in c.heard.
}

// setDeadline makes timeUp run at a given time, or never for the zero time.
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

func (c *socket) timeUp() {
	switch {
	case c.login.Load() != nil:
		c.expel(errSessionExpired)
	case c.server.config.Accounts != nil:
		c.expel(errIdentifyFirst)
	default:
		c.expel(errRegisterFirst)
	}
}
