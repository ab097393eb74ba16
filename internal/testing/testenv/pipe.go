package testenv

import (
	"context"
	"net"
	"testing"
)

// PipeListener returns a connection in memory, and a listener that accepts its other end.
// Unlike a socket, it lets the clock of testing/synctest run.
func PipeListener(t testing.TB) (net.Conn, net.Listener) {
	near, far := net.Pipe()
	l := pipeListener{conns: make(chan net.Conn, 1), life: t.Context()}
	l.conns <- far
	return near, l
}

type pipeListener struct {
	conns chan net.Conn
	life  context.Context
}

func (l pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.life.Done():
		return nil, net.ErrClosed
	}
}

func (pipeListener) Close() error   { return nil }
func (pipeListener) Addr() net.Addr { return &net.UnixAddr{Name: "pipes"} }
