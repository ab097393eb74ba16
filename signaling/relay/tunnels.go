package relay

import (
	"encoding/binary"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/signaling/internal/tunnel"
)

// tunnels is the listener through which pion gets TURN-over-WebSocket streams.
// Anyone may open one, but it stays open only while it holds an allocation.
type tunnels struct {
	limits   *limits
	incoming chan net.Conn
	closed   chan struct{}
	once     sync.Once

	mu     sync.Mutex
	last   uint32
	open   map[string]openTunnel // by made-up remote address
	places shares
}

type openTunnel struct {
	source netip.Prefix
	idle   *time.Timer
}

func newTunnels(l *limits) *tunnels {
	return &tunnels{
		limits:   l,
		incoming: make(chan net.Conn),
		closed:   make(chan struct{}),
		open:     map[string]openTunnel{},
	}
}

func (s *Server) serveTunnel(w http.ResponseWriter, r *http.Request) {
	from, idle := s.tunnels.reserve(sourceOf(parseHop(r.RemoteAddr).Addr()))
	if from == nil {
		s.refuseSocket(w, http.StatusServiceUnavailable)
		return
	}
	defer s.tunnels.forget(from)
	ws, leave := s.upgrade(w, r, websocket.AcceptOptions{})
	if ws == nil {
		return
	}
	defer leave()
	conn := tunnel.New(ws, s.tunnels.Addr(), from)
	defer func() { _ = conn.Close() }()
	if raw, ok := r.Context().Value(connKey{}).(net.Conn); ok {
		defer func() { _ = raw.Close() }()
	}
	select {
	case s.tunnels.incoming <- conn:
	case <-s.tunnels.closed:
	}
	select {
	case <-conn.Done():
	case <-idle:
	case <-s.tunnels.closed:
	}
}

// reserve returns nil if there are too many tunnels. pion tells allocations apart
// by their client's address, so each tunnel gets one of its own: the real one may
// be a proxy's.
func (t *tunnels) reserve(source netip.Prefix) (from *net.TCPAddr, idle <-chan time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.places.hasRoomFor(source, t.limits.tunnels) {
		return nil, nil
	}
	t.last++
	n := binary.BigEndian.AppendUint32(nil, t.last)
	from = &net.TCPAddr{IP: net.IPv4(virtualOctet+1, n[0], n[1], n[2]), Port: 1024 + int(n[3])}
	timer := time.NewTimer(t.limits.introduction)
	t.open[from.String()] = openTunnel{source: source, idle: timer}
	t.places.add(source)
	return from, timer.C
}

func (t *tunnels) forget(from net.Addr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.places.remove(t.open[from.String()].source)
	delete(t.open, from.String())
}

// sourceOf returns the real source behind a made-up address.
func (t *tunnels) sourceOf(from net.Addr) netip.Prefix {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.open[from.String()].source
}

// stopIdleTimer keeps a tunnel open that has made an allocation. It ignores an address of UDP.
func (t *tunnels) stopIdleTimer(from net.Addr) {
	if timer := t.timerOf(from); timer != nil {
		timer.Stop()
	}
}

// restartIdleTimer soon closes a tunnel whose allocation has ended. It ignores an address of UDP.
func (t *tunnels) restartIdleTimer(from net.Addr) {
	if timer := t.timerOf(from); timer != nil {
		timer.Reset(min(closeGrace, t.limits.introduction))
	}
}

func (t *tunnels) timerOf(from net.Addr) *time.Timer {
	if _, isTunnel := from.(*net.TCPAddr); !isTunnel {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.open[from.String()].idle
}

func (t *tunnels) Accept() (net.Conn, error) {
	select {
	case conn := <-t.incoming:
		return conn, nil
	case <-t.closed:
		return nil, net.ErrClosed
	}
}

func (t *tunnels) Close() error {
	t.once.Do(func() { close(t.closed) })
	return nil
}

func (t *tunnels) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }
