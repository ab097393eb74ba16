package relay

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
)

// gate counts WebSockets, in all and by address, and lets shutdown wait for them.
type gate struct {
	mu        sync.Mutex
	closed    bool
	places    shares
	byNetwork map[netip.Prefix]int
	open      sync.WaitGroup
}

// enter returns the function that gives the place back, or an HTTP status.
func (g *gate) enter(from netip.Addr, l *limits) (leave func(), status int) {
	// One IPv6 host commonly has a whole /64.
	network, _ := from.Prefix(min(64, from.BitLen()))
	source := sourceOf(from)
	g.mu.Lock()
	defer g.mu.Unlock()
	hasItsShare := g.byNetwork[network] >= l.socketsPerAddress || !g.places.hasRoomFor(source, l.sockets)
	switch {
	case g.closed || g.places.total >= l.sockets:
		return nil, http.StatusServiceUnavailable
	case hasItsShare && !from.IsLoopback():
		return nil, http.StatusTooManyRequests
	}
	if g.byNetwork == nil {
		g.byNetwork = map[netip.Prefix]int{}
	}
	g.places.add(source)
	g.byNetwork[network]++
	g.open.Add(1)
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.places.remove(source)
		decrement(g.byNetwork, network)
		g.open.Done()
	}, 0
}

func (g *gate) shutDown() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.closed = true
}

func (g *gate) wait() { g.open.Wait() }

func (g *gate) count() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.places.total
}

func decrement[K comparable](counts map[K]int, key K) {
	counts[key]--
	if counts[key] <= 0 {
		delete(counts, key)
	}
}

// clientAddress returns who sent r. It walks X-Forwarded-For from the right for
// as long as the hop that wrote the entry is trusted; the rest anyone can forge.
func clientAddress(r *http.Request, trusted []netip.Prefix) netip.AddrPort {
	client := parseHop(r.RemoteAddr)
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, text := range slices.Backward(hops) {
		hop := parseHop(strings.TrimSpace(text))
		if !hop.IsValid() || !slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(client.Addr()) }) {
			break
		}
		client = hop
	}
	return client
}

func parseHop(text string) netip.AddrPort {
	hop, err := netip.ParseAddrPort(text)
	if err != nil {
		addr, _ := netip.ParseAddr(text)
		hop = netip.AddrPortFrom(addr, 0)
	}
	return netip.AddrPortFrom(hop.Addr().Unmap().WithZone(""), hop.Port())
}
