package tunnel

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/coder/websocket"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func pair(t *testing.T) (near, far *Conn) {
	t.Helper()
	accepted := make(chan *Conn, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if ws, err := websocket.Accept(w, r, nil); err == nil {
			accepted <- New(ws, nil, nil)
		}
	}))
	defer server.Close()
	ws, _, err := websocket.Dial(t.Context(), server.URL, nil) //nolint:bodyclose // Dial owns the body.
	if err != nil {
		t.Fatal(err)
	}
	near, far = New(ws, nil, nil), <-accepted
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return near, far
}

func TestAStalledLinkDropsWholeFramesAndNeverBlocks(t *testing.T) {
	near, far := pair(t)
	const frameSize, frames = 1204, 40_000 // far more than the backlog and the kernel hold
	frame := func(n uint32) []byte { return bytes.Repeat(binary.BigEndian.AppendUint32(nil, n), frameSize/4) }
	for n := range uint32(frames) {
		if _, err := near.Write(frame(n + 1)); err != nil {
			t.Fatal(err)
		}
	}
	near.refuseWrites() // as Close does, but with no limit on the time to flush

	var received int
	var last uint32
	for got := make([]byte, frameSize); ; received++ {
		if _, err := io.ReadFull(far, got); err != nil {
			break
		}
		n := binary.BigEndian.Uint32(got)
		if n <= last || !bytes.Equal(got, frame(n)) {
			t.Fatalf("the frame after number %d is torn or out of order", last)
		}
		last = n
	}
	if received < maxBacklog/frameSize || received == frames {
		t.Errorf("%d of %d frames arrived", received, frames)
	}
	if _, err := near.Write(frame(1)); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a write after the end: %v", err)
	}
}

func TestCloseEndsReadsAtBothEnds(t *testing.T) {
	near, far := pair(t)
	ended := make(chan error)
	for _, c := range []*Conn{near, far} {
		go func() {
			_, err := c.Read(make([]byte, 1))
			ended <- err
		}()
	}
	_ = near.Close()
	for range 2 {
		if <-ended == nil {
			t.Error("a read succeeded")
		}
	}
}

func TestTheBacklogHoldsTwoMebibytes(t *testing.T) {
	var unsent Conn
	for range 2<<10 + 1 {
		_, _ = unsent.Write(make([]byte, 1<<10))
	}
	if len(unsent.backlog) != 2<<20 {
		t.Errorf("%d bytes wait", len(unsent.backlog))
	}
}
