package stream

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
)

// wire is a connection in memory that counts its writes, and can drop them.
type wire struct {
	net.Conn
	writes atomic.Int32
	lossy  atomic.Bool
}

func (w *wire) Write(p []byte) (int, error) {
	w.writes.Add(1)
	if w.lossy.Load() {
		return len(p), nil
	}
	return w.Conn.Write(p)
}

// upgrader serves one WebSocket request without a network.
type upgrader struct {
	*httptest.ResponseRecorder
	client, server net.Conn
	accepted       *websocket.Conn
}

func (u *upgrader) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return u.server, bufio.NewReadWriter(bufio.NewReader(u.server), bufio.NewWriter(u.server)), nil
}

func (u *upgrader) RoundTrip(r *http.Request) (resp *http.Response, err error) {
	u.accepted, err = websocket.Accept(u, r, nil)
	return &http.Response{StatusCode: u.Code, Header: u.Header(), Body: u.client}, err
}

func connect(t *testing.T) (near, far *Conn, fromNear *wire) {
	t.Helper()
	a, b := net.Pipe()
	fromNear = &wire{Conn: a}
	u := &upgrader{ResponseRecorder: httptest.NewRecorder(), client: &Gatherer{Conn: fromNear}, server: b}
	options := &websocket.DialOptions{HTTPClient: &http.Client{Transport: u}}
	ws, _, err := websocket.Dial(context.Background(), "ws://relay.invalid", options) //nolint:bodyclose // Dial owns the body.
	expect(t, "dial", err, nil)
	near, far = NewConn(NewSocket(ws, u.client)), NewConn(NewSocket(u.accepted, b))
	t.Cleanup(func() {
		_, _ = near.Close(), far.Close()
		time.Sleep(linger)
	})
	return near, far, fromNear
}

func expect(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func expectBroken(t *testing.T, c *Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, c); err == nil || errors.Is(err, io.EOF) {
		t.Fatalf("got %v, want a broken stream", err)
	}
}

func TestAMessageIsOneWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, wire := connect(t)
		_, err := near.Write(make([]byte, MaxMessage))
		expect(t, "write", err, nil)
		_, err = io.ReadFull(far, make([]byte, MaxMessage))
		expect(t, "read", err, nil)
		if n := wire.writes.Load(); n != 1 {
			t.Errorf("it took %d writes", n)
		}
	})
}

func TestAnIdleStreamLivesAndASilentOneBreaks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, wire := connect(t)
		time.Sleep(time.Hour)
		_, err := near.Write([]byte{1})
		expect(t, "write", err, nil)
		_, err = far.Read(make([]byte, 1))
		expect(t, "read", err, nil)

		wire.lossy.Store(true)
		start := time.Now()
		expectBroken(t, far)
		if took := time.Since(start); took != 40*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, _ := connect(t)
		_ = near.SetDeadline(time.Now().Add(time.Second))
		_, err := near.Read(make([]byte, 1))
		expect(t, "a pending read", err, os.ErrDeadlineExceeded)
		synctest.Wait()
		_, err = near.Write([]byte{1})
		expect(t, "a late write", err, os.ErrDeadlineExceeded)

		_ = near.SetDeadline(time.Now().Add(time.Second))
		_, err = far.Write([]byte{1})
		expect(t, "write", err, nil)
		_, err = near.Read(make([]byte, 1))
		expect(t, "a read with a new deadline", err, nil)

		_, err = near.Write(make([]byte, 10*MaxMessage))
		expect(t, "a pending write", err, os.ErrDeadlineExceeded)
		expectBroken(t, far)
	})
}

func TestCloseEndsPendingCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, _ := connect(t)
		time.AfterFunc(time.Second, func() { _ = near.Close() })
		_, err := near.Read(make([]byte, 1))
		expect(t, "a pending read", err, net.ErrClosed)
		_, err = far.Read(make([]byte, 1))
		expect(t, "the far read", err, io.EOF)

		writer, reader, _ := connect(t)
		time.AfterFunc(time.Second, func() { _ = writer.Close() })
		if _, err := writer.Write(make([]byte, 10*MaxMessage)); err == nil {
			t.Error("a write that was cut short succeeded")
		}
		expectBroken(t, reader)
	})
}

func TestAnOversizedMessageBreaksTheStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, _ := connect(t)
		go func() {
			_ = near.socket.Send(make([]byte, 128<<10))
			_ = near.socket.Send(make([]byte, 128<<10+1))
		}()
		_, err := io.ReadFull(far, make([]byte, 128<<10))
		expect(t, "a message at the limit", err, nil)
		expectBroken(t, far)
	})
}
