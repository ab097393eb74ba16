package signaling

import "time"

const (
	// maxIncoming bounds one message from the relay. A peer list is the largest.
	maxIncoming = 1 << 20
	// signalBacklog is how many signals may wait for Recv. Past it the socket is
	// not read, which pushes back on the relay.
	signalBacklog = 256
	// maxProxyReply bounds a proxy's answer to CONNECT.
	maxProxyReply = 64 << 10

	// A discovery keeps what it has after maxPages or pagingTime. It waits for
	// pagePause when the relay says to slow down.
	maxPages   = 32
	pagingTime = 8 * time.Second
	pagePause  = 250 * time.Millisecond

	// dialTimeout bounds reaching the relay and registering.
	dialTimeout = 15 * time.Second
	// A WebSocket that has no answer after hedgeInterval is dialled again beside the first. A join
	// waits longer, as its partner could meet the one of two that is then closed.
	hedgeInterval     = 1500 * time.Millisecond
	joinHedgeInterval = 3 * time.Second
	// replyTimeout bounds one write, and the wait for a reply or a pong.
	replyTimeout = 10 * time.Second
	// pingInterval also keeps proxies from dropping an idle socket.
	pingInterval = 10 * time.Second
	// renewInterval is how often Endpoint.Token is asked for a newer token.
	renewInterval = time.Second
	// httpTimeout bounds a whole request made with Endpoint.HTTPClient.
	httpTimeout = 30 * time.Second
)
