package dashboard

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// servePipe serves a site until the test ends, and returns a connection to it.
func servePipe(t *testing.T, s *site) net.Conn {
	near, l := testenv.PipeListener(t)
	served := make(chan error)
	go func() { served <- s.serve(t.Context(), l) }()
	t.Cleanup(func() { must(t, <-served) })
	return near
}

func TestHeadersMustComeWithinTenSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := servePipe(t, new(site))
		start := time.Now()
		_, err := io.WriteString(conn, "GET / HTTP/1.1\r\n")
		must(t, err)
		_, err = io.ReadAll(conn)
		if err != nil || time.Since(start) != 10*time.Second {
			t.Errorf("the connection ended after %v with %v", time.Since(start), err)
		}
	})
}

func TestLargeHeadersAreRefused(t *testing.T) {
	// net/http allows 4 KiB more than it is told to.
	for size, want := range map[int]string{(32 + 4) << 10: "HTTP/1.1 200", (32+4)<<10 + 1: "HTTP/1.1 431"} {
		synctest.Test(t, func(t *testing.T) {
			const request = "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nPadding: %s\r\n\r\n"
			conn := servePipe(t, new(site))
			go func() { _, _ = fmt.Fprintf(conn, request, strings.Repeat("x", size-len(request)+len("%s"))) }()
			if reply, _ := io.ReadAll(conn); !strings.HasPrefix(string(reply), want) {
				t.Errorf("%d bytes: got %.40q", size, reply)
			}
		})
	}
}

func TestABrowserThatTakesNoFrameIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sent := make(chan error)
		conn := servePipe(t, &site{
			role:   func(secrets.Token) (room.Role, bool) { return room.ReadWrite, true },
			socket: func(c call, browser room.Conn) { sent <- browser.Send(c.Context(), []byte("{}"), true) },
		})
		transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) { return conn, nil }}
		options := &websocket.DialOptions{HTTPClient: &http.Client{Transport: transport}}
		ws, _, err := websocket.Dial(t.Context(), "ws://host.invalid/ws?token="+secrets.GenerateToken().Reveal(), options)
		must(t, err)
		defer func() { _ = ws.CloseNow() }()
		start := time.Now()
		if err := <-sent; err == nil || time.Since(start) != time.Minute {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
		if _, _, err := ws.Read(t.Context()); err == nil {
			t.Error("the socket is still open")
		}
	})
}

func TestAWorkersCheckIsShortAndRemembered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newLaptop(Laptop{})
		// A check asks for the relay's token before it opens a socket, and ends there.
		check := func(token func(context.Context) (string, error)) string {
			return d.checkTrust(t.Context(), client.Options{Relay: signaling.Endpoint{Token: token}}, client.Listing{})
		}
		refuse := func(context.Context) (string, error) { return "", signaling.ErrUnauthorized }
		hang := func(ctx context.Context) (string, error) {
			<-ctx.Done()
			return "", ctx.Err()
		}
		check(refuse)
		time.Sleep(5*time.Minute - time.Second)
		if got := check(hang); got != codeRefused {
			t.Errorf("within 5 minutes, it was checked again: %s", got)
		}
		time.Sleep(time.Second)
		start := time.Now()
		if got := check(hang); got != codeUnreachable || time.Since(start) != 5*time.Second {
			t.Errorf("got %s after %v", got, time.Since(start))
		}
	})
}
