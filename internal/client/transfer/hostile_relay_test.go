package transfer_test

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/peer"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const ticketHeader = "Sleap-Rtc-Ticket"

// meddler is a relay that misbehaves on its clients' joins. It stands in front of an honest one.
type meddler struct {
	// onJoin may change the request, or refuse it.
	onJoin func(*http.Request) (allow bool)
	// onBytes gets each message of a join, and returns what goes on in its place. Nil cuts the join.
	onBytes func(message []byte) [][]byte
}

func (m meddler) before(t *testing.T, honest signaling.Endpoint) signaling.Endpoint {
	t.Helper()
	behind, err := url.Parse(strings.Replace(honest.URL, "ws:", "http:", 1))
	if err != nil {
		t.Fatal(err)
	}
	routes := http.NewServeMux()
	routes.Handle("/", httputil.NewSingleHostReverseProxy(behind))
	routes.HandleFunc("/join", func(w http.ResponseWriter, r *http.Request) {
		if m.onJoin != nil && !m.onJoin(r) {
			http.NotFound(w, r)
			return
		}
		far, _, err := websocket.Dial(r.Context(), honest.URL+"/join", &websocket.DialOptions{HTTPHeader: r.Header})
		if err != nil {
			return
		}
		if near, err := websocket.Accept(w, r, nil); err == nil {
			go m.pass(far, near)
			m.pass(near, far)
		}
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	return signaling.Endpoint{URL: server.URL}
}

func (m meddler) pass(from, to *websocket.Conn) {
	defer func() { _ = to.CloseNow() }()
	from.SetReadLimit(-1)
	for {
		kind, message, err := from.Read(context.Background())
		messages := [][]byte{message}
		if err == nil && m.onBytes != nil {
			messages = m.onBytes(message)
		}
		if err != nil || messages == nil {
			return
		}
		for _, message := range messages {
			_ = to.Write(context.Background(), kind, message) // The other direction's read fails too.
		}
	}
}

func (m meddler) connect(t *testing.T, w way) *realWay {
	t.Helper()
	r := roomtest.Start(t)
	r.Client.Relay, r.Client.Network.TCPOnly = m.before(t, r.Client.Relay), true
	return w.through(r, r.Client)
}

// atBulk does harm to the nth large message, whichever way it goes.
func atBulk(n int64, harm func(message, previous []byte) [][]byte) meddler {
	var seen atomic.Int64
	var previous atomic.Pointer[[]byte]
	return meddler{onBytes: func(message []byte) [][]byte {
		if len(message) < 32<<10 {
			return [][]byte{message}
		}
		before := previous.Swap(&message)
		if seen.Add(1) == n {
			return harm(message, *before)
		}
		return [][]byte{message}
	}}
}

func TestARelayThatAltersAStreamCausesAnError(t *testing.T) {
	for name, harm := range map[string]func(message, previous []byte) [][]byte{
		"flips a bit": func(message, _ []byte) [][]byte { message[1000] ^= 1; return [][]byte{message} },
		"replays":     func(message, previous []byte) [][]byte { return [][]byte{previous, message} },
		"leaves out":  func(_, _ []byte) [][]byte { return [][]byte{} },
		"invents":     func(message, _ []byte) [][]byte { return [][]byte{[]byte("a word from the relay"), message} },
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, plain way) {
				w := atBulk(10, harm).connect(t, plain)
				data, old := w.write(w.from, 8*mib, 1), w.write(w.to, 10, 2)
				if _, err := w.move(t.Context(), w.client, transfer.Options{Force: true}); !errors.Is(err, peer.ErrTampered) {
					t.Errorf("got %v", err)
				}
				w.wantFile(w.to, old)
				for _, partial := range w.partials() {
					if stored, _ := os.ReadFile(partial); !bytes.HasPrefix(data, stored) {
						t.Error("altered bytes were stored")
					}
				}
			})
		})
	}
}

func TestARelayThatSwapsTicketsCausesAnError(t *testing.T) {
	r, rig := roomtest.Start(t), newTransferRig(t)
	local := filepath.Join(rig.local, "x")
	rig.write(local, mib, 1)

	// Each of two clients is joined to the worker's end of the other. One that has to wait asks again with its ticket.
	honest := r.Client.Relay
	var tickets [2]string
	var bothAsked, both sync.WaitGroup
	bothAsked.Add(2)
	for i, name := range []string{"a", "b"} {
		var first sync.Once
		swapper := meddler{onJoin: func(r *http.Request) bool {
			first.Do(func() {
				tickets[i] = r.Header.Get(ticketHeader)
				bothAsked.Done()
			})
			bothAsked.Wait()
			r.Header.Set(ticketHeader, tickets[1-i])
			return true
		}}
		r.Client.Relay, r.Client.Network.TCPOnly = swapper.before(t, honest), true
		c := r.Connect(t)
		both.Go(func() {
			if _, err := transfer.Put(t.Context(), c, local, name, transfer.Options{}); !errors.Is(err, peer.ErrTampered) {
				t.Errorf("%s: got %v", name, err)
			}
		})
	}
	both.Wait()
	if stored, _ := os.ReadDir(r.Dir); len(stored) > 0 {
		t.Errorf("the worker has %v", stored)
	}
}

func TestARelaySeesNoByteOfAFile(t *testing.T) {
	bothWays(t, func(t *testing.T, plain way) {
		var tape testenv.Buffer
		w := meddler{onBytes: func(message []byte) [][]byte {
			_, _ = tape.Write(message)
			return [][]byte{message}
		}}.connect(t, plain)
		data := w.write(w.from, mib, 1)
		_, err := w.move(t.Context(), w.client, transfer.Options{})
		w.must(err)
		if seen := tape.String(); len(seen) < mib || strings.Contains(seen, string(data[1000:1016])) ||
			strings.Contains(seen, `"type"`) {
			t.Errorf("the relay saw %d bytes, or could read some", len(seen))
		}
	})
}

func TestTransferFinishesPastARelayThatCutsOrRefusesJoins(t *testing.T) {
	cutAll := func(message []byte) [][]byte {
		if len(message) > 32<<10 {
			return nil
		}
		return [][]byte{message}
	}
	for name, c := range map[string]struct {
		relay    func() meddler
		inChunks bool
	}{
		"cuts one": {func() meddler { return atBulk(20, func(_, _ []byte) [][]byte { return nil }) }, false},
		"cuts all": {func() meddler { return meddler{onBytes: cutAll} }, true},
		"refuses":  {func() meddler { return meddler{onJoin: func(*http.Request) bool { return false }} }, true},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, plain way) {
				w := c.relay().connect(t, plain)
				data := w.write(w.from, 4*mib, 1)
				_, err := w.move(t.Context(), w.client, transfer.Options{})
				w.must(err)
				w.wantFile(w.to, data)
				if n := w.chunks.Load(); (n > 1) != c.inChunks {
					t.Errorf("%d chunk frames were used", n)
				}
			})
		})
	}
}
