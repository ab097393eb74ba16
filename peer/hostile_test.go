package peer

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// inBetween is a relay that ends DTLS on both sides: it shows the client a worker
// of its own, and is itself a client of the real one. It returns both channels,
// and the outcome of the client's Dial.
func inBetween(t *testing.T, cfg DialConfig) (toClient, toWorker *channel, outcome <-chan error) {
	t.Helper()
	honest := startRelay(t)
	listen(t, ListenConfig{Relay: honest, Secret: secret})

	cfg.Relay, cfg.Room, cfg.Network = startRelay(t), "lab", local
	asWorker := signaling.Registration{Room: "lab", Role: signaling.RoleWorker, PeerID: "worker-1"}
	signals, err := signaling.Dial(patient(t), cfg.Relay, asWorker)
	check(t, err)
	t.Cleanup(func() { _ = signals.Close() })
	toWorker = stranger(t, honest)
	dialed := make(chan error, 1)
	go func() {
		conn, err := Dial(t.Context(), cfg)
		if err == nil {
			conn.Abort()
		}
		dialed <- err
	}()
	offer, err := signals.Recv(patient(t))
	check(t, err)
	link, err := newLink(route{relay: cfg.Relay, signals: signals, network: local}, offer.Peer, offer.Session)
	check(t, err)
	toClient, err = (&Listener{life: t.Context()}).answer(link, offer.SDP)
	check(t, err)
	go toClient.read()
	t.Cleanup(toClient.close)
	return toClient, toWorker, dialed
}

func TestRelayThatPassesTheChallengeOnGetsNoResponse(t *testing.T) {
	toClient, toWorker, outcome := inBetween(t, DialConfig{Secret: secret})
	say(t, toClient, hear(t, toWorker, ""))
	if err := <-outcome; !errors.Is(err, handshake.ErrIntercepted) {
		t.Errorf("the client got %v", err)
	}
	awaitEnd(t, toClient)
}

func TestRelayThatAltersTheChallengeGetsAUselessResponse(t *testing.T) {
	toClient, toWorker, outcome := inBetween(t, DialConfig{Secret: secret})
	nonce, err := base64.StdEncoding.DecodeString(hear(t, toWorker, "AUTH_CHALLENGE::"))
	check(t, err)
	nonce[16] ^= 1 // With no mark, it passes for a Python worker's.
	say(t, toClient, "AUTH_CHALLENGE::"+base64.StdEncoding.EncodeToString(nonce))
	say(t, toWorker, hear(t, toClient, ""))
	say(t, toClient, "AUTH_FAILURE::"+hear(t, toWorker, "AUTH_FAILURE::"))
	if err := <-outcome; !errors.Is(err, handshake.ErrInvalid) {
		t.Errorf("the client got %v", err)
	}
}

func TestRelayCannotPoseAsTheWorker(t *testing.T) {
	for _, cfg := range []DialConfig{{Secret: secret, RequireVerified: true}, {Token: secrets.GenerateToken()}} {
		toClient, _, outcome := inBetween(t, cfg)
		say(t, toClient, "AUTH_CHALLENGE::"+strings.Repeat("A", 43))
		hear(t, toClient, "AUTH_RESPONSE::")
		say(t, toClient, "AUTH_SUCCESS")
		if err := <-outcome; !errors.Is(err, handshake.ErrUnverified) {
			t.Errorf("the client got %v", err)
		}
	}
}

// recorder stands in front of a relay and keeps all that it is sent, unmasked.
func recorder(t *testing.T, behind signaling.Endpoint, tape *testenv.Buffer) signaling.Endpoint {
	t.Helper()
	pass := func(from, to *websocket.Conn) {
		defer func() { _ = to.CloseNow() }()
		from.SetReadLimit(-1)
		for {
			kind, data, err := from.Read(context.Background())
			_, _ = tape.Write(data)
			if err != nil || to.Write(context.Background(), kind, data) != nil {
				return
			}
		}
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.Write(tape)
		far, _, err := websocket.Dial(r.Context(), behind.URL+r.RequestURI, nil) //nolint:bodyclose // The library closes it.
		if err != nil {
			return
		}
		if near, err := websocket.Accept(w, r, nil); err == nil {
			go pass(far, near)
			pass(near, far)
		}
	}))
	t.Cleanup(server.Close)
	return signaling.Endpoint{URL: server.URL}
}

func TestRelaySeesNoTraceOfAKey(t *testing.T) {
	var tape testenv.Buffer
	endpoint, token := recorder(t, startRelay(t), &tape), secrets.GenerateToken()
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret, Tokens: []secrets.Token{token}})
	connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	connect(t, l, DialConfig{Relay: endpoint, Token: token})

	seen := []byte(tape.String())
	if !bytes.Contains(seen, []byte("a=fingerprint")) {
		t.Fatal("the offers were not recorded")
	}
	traces := []string{"AUTH_", secret.Fingerprint(), handshake.Protocol(token)}
	for _, key := range [][]byte{secret.Bytes()[:12], token.Bytes()[:12]} {
		traces = append(traces, string(key), hex.EncodeToString(key))
		traces = append(traces, base64.StdEncoding.EncodeToString(key), base64.URLEncoding.EncodeToString(key))
	}
	for _, trace := range traces {
		if bytes.Contains(seen, []byte(trace)) {
			t.Errorf("the relay saw %q", trace)
		}
	}
}
