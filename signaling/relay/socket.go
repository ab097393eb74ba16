package relay

import (
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// socket is one signaling WebSocket. An idle one costs a single goroutine, its
// reader: the writer runs only while there is a backlog, and heartbeats are timers.
type socket struct {
	server   *Server
	ws       *websocket.Conn
	raw      net.Conn // closing it never blocks, and ends every read and write
	from     string
	approach approach
	budget   *rate.Limiter

	self  atomic.Pointer[entry] // replaced by the reader, through the directory
	login atomic.Pointer[login]

	checked           atomic.Pointer[time.Time] // against the accounts; set before login is
	lastHeard         atomic.Pointer[time.Time]
	credentialsIssued atomic.Pointer[time.Time]

	mu           sync.Mutex
	backlog      [][]byte
	backlogBytes int // includes what is being written
	writing      bool
	goodbye      *websocket.CloseError // set once the socket is ending

	heartbeatTimer *time.Timer
	// deadline fires when the peer must have said who it is, or when its session expires.
	deadline *time.Timer
	tasks    sync.WaitGroup // the writer and the heartbeats
}

func (s *Server) serveSocket(w http.ResponseWriter, r *http.Request) {
	c := &socket{
		server:   s,
		from:     r.RemoteAddr,
		approach: s.approachOf(r),
		budget:   rate.NewLimiter(rate.Limit(s.limits.rate), s.limits.burst),
	}
	c.raw, _ = r.Context().Value(connKey{}).(net.Conn)
	ws, leave := s.upgrade(w, r, websocket.AcceptOptions{
		OnPongReceived: func(context.Context, []byte) { storeNow(&c.lastHeard) },
		OnPingReceived: func(context.Context, []byte) bool {
			storeNow(&c.lastHeard)
			return c.budget.Allow()
		},
	})
	if ws == nil {
		return
	}
	c.ws = ws
	ws.SetReadLimit(maxMessage)
	// Returning from the handler frees the request and its grown stack.
	go func() {
		defer leave()
		c.run(context.Background())
	}()
}

func (c *socket) run(ctx context.Context) {
	storeNow(&c.lastHeard)
	c.mu.Lock()
	c.heartbeatTimer = time.AfterFunc(c.server.limits.heartbeat, func() { c.heartbeat(ctx) })
	c.deadline = time.AfterFunc(c.server.limits.introduction, c.expelAtDeadline)
	c.mu.Unlock()
	if !c.server.directory.add(c) {
		c.sayGoingAway()
	}
	for {
		_, data, err := c.ws.Read(ctx)
		if err != nil {
			break
		}
		storeNow(&c.lastHeard)
		c.handle(ctx, data)
	}
	c.end(websocket.StatusNormalClosure, "")
	c.tasks.Wait()
}

// send queues a message without blocking. It reports false if the peer is too far
// behind, or gone.
func (c *socket) send(data []byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.goodbye != nil || c.backlogBytes+len(data) > c.server.limits.backlog {
		return false
	}
	c.backlog = append(c.backlog, data)
	c.backlogBytes += len(data)
	c.startWriter()
	return true
}

// reply sends a message of the relay's own. A peer that asks without reading the
// answers is dropped.
func (c *socket) reply(message any) {
	if !c.send(encode(message)) {
		c.end(websocket.StatusPolicyViolation, "too slow to read")
	}
}

// end takes the socket out of its room at once, and closes it after its backlog.
func (c *socket) end(code websocket.StatusCode, reason string) {
	c.server.directory.remove(c)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.goodbye != nil {
		return
	}
	c.goodbye = &websocket.CloseError{Code: code, Reason: reason}
	c.server.log.Debug("socket ends", "from", c.from, "reason", reason)
	c.heartbeatTimer.Stop()
	c.deadline.Stop()
	c.deadline = time.AfterFunc(closeGrace, func() { _ = c.raw.Close() })
	c.startWriter()
}

func (c *socket) sayGoingAway() { c.end(websocket.StatusGoingAway, "the relay is shutting down") }

// expel sends a last refusal and ends the socket.
func (c *socket) expel(refusal *signaling.RelayError) {
	c.server.directory.remove(c) // first, so that whoever hears of it finds the peer gone
	c.refuse(refusal, nil)
	c.end(websocket.StatusPolicyViolation, refusal.Code)
}

func (c *socket) ended() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.goodbye != nil
}

// startWriter needs c.mu.
func (c *socket) startWriter() {
	if !c.writing {
		c.writing = true
		c.tasks.Go(c.drain)
	}
}

func (c *socket) drain() {
	for {
		c.mu.Lock()
		batch, goodbye := c.backlog, c.goodbye
		c.backlog = nil
		c.writing = len(batch) > 0 || goodbye != nil
		c.mu.Unlock()
		if len(batch) == 0 {
			if goodbye != nil {
				c.close(goodbye)
			}
			return
		}
		for _, data := range batch {
			c.write(data)
		}
	}
}

func (c *socket) write(data []byte) {
	ctx, cancel := context.WithTimeout(context.Background(), c.server.limits.write)
	defer cancel()
	if c.ws.Write(ctx, websocket.MessageText, data) != nil {
		_ = c.raw.Close()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.backlogBytes -= len(data)
}

func (c *socket) close(goodbye *websocket.CloseError) {
	_ = c.ws.Close(goodbye.Code, goodbye.Reason)
	_ = c.raw.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deadline.Stop()
}

func storeNow(at *atomic.Pointer[time.Time]) {
	now := time.Now()
	at.Store(&now)
}
