package relay

import (
	"context"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// handle serves one message of the socket's peer.
func (c *socket) handle(ctx context.Context, data []byte) {
	if c.ended() {
		return
	}
	start := time.Now()
	if !c.budget.AllowN(start, 1+len(data)/costBytes) {
		c.refuse(errTooFast, nil)
		return
	}
	r, refused := parseRequest(data)
	kind := r.text("type")
	if refused == nil {
		refused = c.dispatch(ctx, kind, r)
	}
	if refused == nil {
		c.server.metrics.handled(kind, time.Since(start))
		return
	}
	c.refuse(refused, r)
	// Python clients ignore errors while they wait; only a closed socket makes them give up.
	self := c.self.Load()
	awaitsAnswer := kind == signaling.TypeOffer && self.Python && !self.isWorker()
	awaitsRegistration := kind == signaling.TypeRegister && r.fromPython() && self.ID == ""
	if (awaitsAnswer || awaitsRegistration) && refused != errIdentifyFirst {
		c.end(websocket.StatusPolicyViolation, refused.Code)
	}
}

func (c *socket) dispatch(ctx context.Context, kind string, r request) *signaling.RelayError {
	if kind == signaling.TypeIdentify {
		return c.identify(ctx, r)
	}
	if c.server.config.Accounts != nil && c.login.Load() == nil {
		return errIdentifyFirst
	}
	switch kind {
	case signaling.TypeRegister:
		return c.register(ctx, r)
	case signaling.TypeDiscover:
		return c.discover(ctx, r)
	case signaling.TypeUpdateMetadata:
		return c.updateMetadata(r)
	case signaling.TypePing:
		c.reply(signaling.Message{Type: signaling.TypePong})
		return nil
	case signaling.TypePong:
		return nil
	}
	if rule := ruleFor(kind); rule != noRule {
		return c.forward(ctx, rule, r)
	}
	return errUnknownType
}

// charge takes the cost of work already decided on from the socket's budget, so
// that later messages are refused until it is paid off.
func (c *socket) charge(cost int) { c.budget.ReserveN(time.Now(), cost) }
