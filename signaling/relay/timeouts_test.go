package relay

import (
	"io"
	"net"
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
