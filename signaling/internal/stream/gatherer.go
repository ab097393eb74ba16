package stream

import (
	"bytes"
	"net"
	"sync"
)

// Gatherer is a connection on which a Socket sends each message in one system call.
// The WebSocket library masks a client's message in pieces of 4 KiB and writes each.
type Gatherer struct {
	net.Conn

	mu   sync.Mutex
	held *bytes.Buffer // nil while writes pass straight through
}

var heldBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (g *Gatherer) Write(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held != nil {
		return g.held.Write(p)
	}
	return g.Conn.Write(p)
}

func (g *Gatherer) hold() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.held, _ = heldBuffers.Get().(*bytes.Buffer)
}

func (g *Gatherer) flush() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, err := g.held.WriteTo(g.Conn)
	g.held.Reset()
	heldBuffers.Put(g.held)
	g.held = nil
	return err
}
