package signaling

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
)

func TestDialSendsEverythingBeforeItWaits(t *testing.T) {
	t.Parallel()
	c := dialScript(t, Registration{Room: "lab", Discover: &Filters{Role: RoleWorker}}, func(s script) {
		equal(t, "path", s.path, "/prefix/")
		equal(t, "token", s.expect(TypeIdentify).Token, "session")
		equal(t, "token in register", s.expect(TypeRegister).Token, "")
		equal(t, "room", s.expect(TypeDiscover).Filters.Room, "lab")
		// What the Python relay answers.
		s.say(`{"type":"error","code":"UNKNOWN_MESSAGE_TYPE","message":"identify"}`,
			`{"type":"registered_auth","peer_id":"given","token":null,"peer_list":["gpu1"],"ice_servers":[{"urls":"stun:stun.invalid"}]}`,
			`{"type":"peer_list","peers":[{"peer_id":"gpu1","role":"worker","connected_at":1.5,"metadata":{}}]}`)
	})
	equal(t, "id", c.ID(), "given")
	equal(t, "worker", c.Peers()[0].ID, "gpu1")
	equal(t, "servers", c.ICEServers()[0].String(), "stun:stun.invalid")
	_, hasTunnel := c.Tunnel()
	equal(t, "tunnel", hasTunnel, false)
}

func TestSignals(t *testing.T) {
	t.Parallel()
	c := dialScript(t, Registration{Room: "lab"}, func(s script) {
		s.expect(TypeIdentify)
		admit(s)
		equal(t, "tags", s.expect(TypeUpdateMetadata).Metadata.Tags[0], "new")
		s.expect(TypeDiscover)
		s.say(`{"type":"peer_list","peers":[{"peer_id":"gpu1"}]}`)
		offer := s.expect(TypeOffer)
		equal(t, "offer", offer.Target+offer.Session+offer.SDP, "gpu1s1v=0")
		s.say(`junk`, `{"type":"answer","sdp":7}`, `{"type":"from-the-future"}`,
			`{"type":"ice_servers","turn_websocket":{"urls":["turn:elsewhere.invalid"],"username":"fresh"}}`,
			`{"type":"answer","sender":"gpu1","session":"s1","sdp":"v=1","trickle":true}`,
			`{"type":"error","code":"NOT_A_MEMBER","reason":"no","target":"gpu2","session":"s2"}`,
			`{"type":"auth_error","message":"logged out"}`)
	})
	must(t, c.UpdateMetadata(t.Context(), Metadata{Tags: []string{"new"}}))
	peers, err := c.Discover(t.Context(), Filters{})
	must(t, err)
	must(t, c.Send(t.Context(), Signal{Type: TypeOffer, Peer: peers[0].ID, Session: "s1", SDP: "v=0"}))

	// What came before the end is still received.
	<-c.Done()
	answer, err := c.Recv(t.Context())
	must(t, err)
	equal(t, "answer", answer, Signal{Type: TypeAnswer, Peer: "gpu1", Session: "s1", SDP: "v=1", Trickle: true})
	refused, err := c.Recv(t.Context())
	must(t, err)
	equal(t, "refused signal", refused.Peer+refused.Session+refused.Err.Error(), "gpu2s2the relay refused: no")
	_, err = c.Recv(t.Context())
	equal(t, "unauthorized", errors.Is(err, ErrUnauthorized), true)
	failsWith(t, c.Send(t.Context(), Signal{Type: TypeOffer}), "logged out")

	tunnel, _ := c.Tunnel()
	equal(t, "tunnel", tunnel.Username+" "+tunnel.String(), "fresh turn:"+TunnelAddress+"?transport=tcp")
}

func TestAnOversizedMessageEndsTheSocket(t *testing.T) {
	t.Parallel()
	c := dialScript(t, Registration{Room: "lab"}, func(s script) {
		s.expect(TypeIdentify)
		admit(s)
		s.say(strings.Repeat(" ", 1<<20+1))
	})
	<-c.Done()
	equal(t, "too big", errors.Is(c.Err(), websocket.ErrMessageTooBig), true)
	failsWith(t, c.Err(), "1048577 bytes") // The library names the first size that it refuses.
}

// hijackable lets websocket.Accept take over one end of a pipe.
type hijackable struct {
	*httptest.ResponseRecorder
	conn net.Conn
}

func (h hijackable) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return h.conn, bufio.NewReadWriter(bufio.NewReader(h.conn), bufio.NewWriter(h.conn)), nil
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// startOnPipe returns a running client whose socket is in memory, as synctest needs.
func startOnPipe(t *testing.T, relay Endpoint) (c *Client, far net.Conn, s script) {
	t.Helper()
	near, far := net.Pipe()
	s = script{t: t, ctx: t.Context()}
	upgrade := roundTripper(func(r *http.Request) (_ *http.Response, err error) {
		w := hijackable{httptest.NewRecorder(), far}
		s.ws, err = websocket.Accept(w, r, nil)
		return &http.Response{StatusCode: w.Code, Header: w.Header(), Body: near}, err
	})
	options := &websocket.DialOptions{HTTPClient: &http.Client{Transport: upgrade}}
	ws, _, err := websocket.Dial(t.Context(), "ws://relay.invalid", options) //nolint:bodyclose // Dial owns the body.
	must(t, err)
	c = newClient(relay, ws)
	c.start(t.Context())
	t.Cleanup(func() { _, _ = c.Close(), s.ws.CloseNow() })
	return c, far, s
}

func TestASilentRelayIsNoticed(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		c, far, _ := startOnPipe(t, Endpoint{})
		go func() { _, _ = io.Copy(io.Discard, far) }()
		began := time.Now()
		_, err := c.Recv(t.Context())
		failsWith(t, err, "stopped answering")
		equal(t, "time", time.Since(began), 20*time.Second)
	})
}

func TestANewTokenIsPresentedOnTheLiveSocket(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		c, _, relay := startOnPipe(t, Endpoint{Token: func(context.Context) (string, error) {
			switch age := time.Since(began); {
			case age < 5*time.Minute:
				return "old", nil
			case age < 10*time.Minute:
				return "", errors.New("the relay's database is down")
			}
			return "new", nil
		}})
		equal(t, "first token", relay.expect(TypeIdentify).Token, "old")
		equal(t, "second token", relay.expect(TypeIdentify).Token, "new")
		equal(t, "time", time.Since(began), 10*time.Minute)
		must(t, c.Err())
	})
}
