package relay

import (
	"io"
	"net"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/signaling"
	"github.com/sleap-rtc/sleap-rtc/signaling/internal/stream"
)

// BenchmarkJoin sends bytes one way on loopback, through a relay and through a bare TCP forwarder.
func BenchmarkJoin(b *testing.B) {
	joined := func(b *testing.B, first, second *node) {
		ticket := signaling.NewTicket()
		from, err := first.endpoint().Join(b.Context(), "lab", signaling.RoleClient, ticket)
		must(b, err)
		to, err := second.endpoint().Join(b.Context(), "lab", signaling.RoleWorker, ticket)
		must(b, err)
		pour(b, from, to)
	}
	b.Run("forwarder", func(b *testing.B) {
		from, in := tcpPair(b)
		out, to := tcpPair(b)
		go splice(in, out)
		pour(b, from, to)
	})
	b.Run("one node", func(b *testing.B) {
		n := start(b, Config{})
		joined(b, n, n)
	})
	b.Run("two nodes", func(b *testing.B) {
		first, second := startPair(b, Config{})
		joined(b, first, second)
	})
}

func tcpPair(b *testing.B) (near, far net.Conn) {
	l := listenWithFreeUDP(b)
	defer func() { _ = l.Close() }()
	near, err := new(net.Dialer).DialContext(b.Context(), "tcp", l.Addr().String())
	must(b, err)
	far, err = l.Accept()
	must(b, err)
	return near, far
}

func pour(b *testing.B, from, to net.Conn) {
	block := make([]byte, stream.MaxMessage)
	b.SetBytes(stream.MaxMessage)
	go func() {
		for {
			if _, err := from.Write(block); err != nil {
				return
			}
		}
	}()
	got := make([]byte, len(block))
	for b.Loop() {
		_, err := io.ReadFull(to, got)
		must(b, err)
	}
	_, _ = from.Close(), to.Close()
}
