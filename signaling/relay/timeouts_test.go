package relay

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAPeerThatTakesNoMessageIsClosed(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		_, dial := startInBubble(t, Config{})
		dial("/", nil).register("lab", "client", "stuck").sendf(`{"type":"ping"}`)
		time.Sleep(20*time.Second - time.Millisecond)
		other := dial("/", nil).register("lab", "client", "laptop")
		equal(t, "peers just before the limit", other.discover(`{}`), "stuck")
		time.Sleep(2 * time.Millisecond)
		equal(t, "peers just after it", other.discover(`{}`), "")
	})
}

func TestLargeHeadersAreRefused(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	// net/http allows 4 KiB more than it is told to.
	for size, want := range map[int]string{(32 + 4) << 10: "HTTP/1.1 200", (32+4)<<10 + 1: "HTTP/1.1 431"} {
		const request = "GET /health HTTP/1.1\r\nHost: relay\r\nPadding: %s\r\n\r\n"
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", n.address)
		must(t, err)
		_, err = fmt.Fprintf(conn, request, strings.Repeat("x", size-len(request)+len("%s")))
		must(t, err)
		expectBytes(t, conn, want)
		must(t, conn.Close())
	}
}

func TestASlowHTTPRequestIsCutOff(t *testing.T) {
	t.Parallel()
	for begun, want := range map[string]time.Duration{
		"GET /health HTTP/1.1\r\n": 10 * time.Second,
		"GET /health HTTP/1.1\r\nHost: relay\r\nContent-Length: 1\r\n\r\n": time.Minute,
	} {
		synctest.Test(t, func(t *testing.T) {
			l := &pipes{conns: make(chan net.Conn), closed: make(chan struct{})}
			startOn(t, l, Config{})
			near, far := net.Pipe()
			l.conns <- far
			began := time.Now()
			must(t, near.SetDeadline(began.Add(time.Hour)))
			_, err := io.WriteString(near, begun)
			must(t, err)
			_, err = io.ReadAll(near)
			must(t, err)
			equal(t, "time until the connection is closed", time.Since(began).Truncate(time.Second), want)
		})
	}
}
