package peer

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pion/webrtc/v4"
	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// response reads the challenge and answers it as a client that knows no seals would.
func response(t *testing.T, ch *channel) string {
	t.Helper()
	nonce, err := base64.StdEncoding.DecodeString(hear(t, ch, "AUTH_CHALLENGE::"))
	check(t, err)
	mac := hmac.New(sha256.New, secret.Bytes())
	mac.Write(nonce)
	return "AUTH_RESPONSE::" + base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func awaitEnd(t *testing.T, ch *channel) {
	t.Helper()
	ctx := patient(t)
	if data, _, err := ch.Recv(ctx); err == nil || ctx.Err() != nil {
		t.Fatalf("the channel is still open: %.80q, %v", data, err)
	}
}

func TestSecretsAndTokens(t *testing.T) {
	endpoint, token := startRelay(t), secrets.GenerateToken()
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret, Tokens: []secrets.Token{token}})

	client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	if !client.Verified() || !client.Native() || client.Legacy() || client.Path() != "direct" ||
		!worker.Token().IsZero() || !worker.Native() {
		t.Errorf("by the secret: %+v and %+v", client, worker)
	}
	if guest, host := connect(t, l, DialConfig{Relay: endpoint, Token: token}); !guest.Verified() || !host.Token().Equal(token) {
		t.Errorf("by the token: %+v and %+v", guest, host)
	}

	// Strangers come and go while the first client is in.
	for _, c := range []struct {
		cfg  DialConfig
		want error
	}{
		{DialConfig{Relay: endpoint, Secret: secrets.Generate()}, handshake.ErrInvalid},
		{DialConfig{Relay: endpoint, Token: secrets.GenerateToken()}, handshake.ErrInvalid},
		{DialConfig{Relay: endpoint}, handshake.ErrMissing},
	} {
		if _, err := dial(t, c.cfg); !errors.Is(err, c.want) || errors.Is(err, ErrUnreachable) {
			t.Errorf("got %v, want %v", err, c.want)
		}
		exchange(t, client, worker)
	}
	// Had one of them been accepted, it would be ahead of this one.
	connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
}

func TestLegacyMode(t *testing.T) {
	endpoint := startRelay(t)
	if _, err := Listen(t.Context(), ListenConfig{Relay: endpoint, Room: "lab"}); err == nil {
		t.Fatal("a listener with no key started unasked")
	}
	l := listen(t, ListenConfig{Relay: endpoint, AllowAnonymous: true})
	client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	if client.Verified() || !client.Legacy() || !worker.Legacy() {
		t.Errorf("got %+v and %+v", client, worker)
	}
	say(t, stranger(t, endpoint), "at once")
	hear(t, accept(t, l).ch, "at once")
	strict := DialConfig{Relay: endpoint, Secret: secret, RequireVerified: true}
	if _, err := dial(t, strict); !errors.Is(err, handshake.ErrUnverified) {
		t.Errorf("got %v", err)
	}
}

func TestNothingFromBeforeTheVerdictIsDelivered(t *testing.T) {
	endpoint := startRelay(t)
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	ch := stranger(t, endpoint)
	say(t, ch, `{"type":"job-submit"}`)
	check(t, ch.Send(t.Context(), []byte("KEEP_ALIVE"), false))
	check(t, ch.Send(t.Context(), make([]byte, maxMessage), false))
	answer := response(t, ch)
	say(t, ch, answer)
	say(t, ch, "first")
	hear(t, ch, "AUTH_SUCCESS")
	hear(t, accept(t, l).ch, "first")

	replay := stranger(t, endpoint)
	hear(t, replay, "AUTH_CHALLENGE::")
	say(t, replay, answer)
	hear(t, replay, "AUTH_FAILURE::invalid")
	awaitEnd(t, replay)
}

func TestASecondChannelIsNotRead(t *testing.T) {
	endpoint := startRelay(t)
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	dc, err := client.ch.link.pc.CreateDataChannel("admin", &webrtc.DataChannelInit{})
	check(t, err)
	client.ch.link.adopt(dc)
	second, err := client.ch.link.awaitChannel(patient(t))
	check(t, err)
	_, _ = second.raw.WriteDataChannel([]byte("by the side door"), true)
	exchange(t, client, worker)

	for range 7 { // The last is the ninth.
		_, _ = client.ch.link.pc.CreateDataChannel("more", &webrtc.DataChannelInit{}) // The connection may have ended already.
	}
	select {
	case <-worker.ch.link.life.Done():
	case <-patient(t).Done():
		t.Error("a client may open channels without end")
	}
}

func TestAnOfferThatLeadsNowhereIsGivenUp(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	endpoint := startRelay(t)
	mute, err := signaling.Dial(patient(t), endpoint, signaling.Registration{Room: "lab", Role: signaling.RoleWorker})
	check(t, err)
	defer func() { _ = mute.Close() }()
	_, err = dial(t, DialConfig{Relay: endpoint, Secret: secret})
	if !errors.Is(err, ErrUnreachable) || !strings.Contains(err.Error(), "in 20s") {
		t.Errorf("got %v", err)
	}
}

func TestSilentStrangerTimesOut(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	endpoint := startRelay(t)
	listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	ch := stranger(t, endpoint)
	hear(t, ch, "AUTH_CHALLENGE::")
	hear(t, ch, "AUTH_FAILURE::timeout")
	awaitEnd(t, ch)
}

func TestRefusedPythonClientIsToldToQuit(t *testing.T) {
	t.Parallel()
	endpoint := startRelay(t)
	listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	signals, err := discover(patient(t), endpoint, "lab")
	check(t, err)
	defer func() { _ = signals.Close() }()
	l, err := newLink(route{relay: endpoint, signals: signals, network: local}, signals.Peers()[0].ID, "")
	check(t, err)
	defer l.close(errClosed)
	check(t, l.offer(patient(t), ""))

	answer, err := signals.Recv(patient(t))
	if err != nil || answer.Trickle || !strings.Contains(answer.SDP, "a=candidate:") {
		t.Fatalf("want a complete answer, got %+v, %v", answer, err)
	}
	check(t, l.setRemote(webrtc.SDPTypeAnswer, answer.SDP))
	ch, err := l.awaitChannel(patient(t))
	check(t, err)
	go ch.read()
	defer ch.close()
	hear(t, ch, "AUTH_CHALLENGE::")
	say(t, ch, "AUTH_RESPONSE::missing")
	hear(t, ch, "AUTH_FAILURE::missing")
	// A candidate in between would have crashed it.
	if next, err := signals.Recv(patient(t)); err != nil || next.Type != signaling.TypeQuit {
		t.Errorf("got %+v, %v", next, err)
	}
}

func TestClientGetsInPast500Strangers(t *testing.T) {
	testenv.Long(t)
	endpoint := startRelay(t)
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	client, worker := connect(t, l, DialConfig{Relay: endpoint, Secret: secret})

	var crowd errgroup.Group
	crowd.SetLimit(4)
	// A stranger who loses a packet may be pushed out by the next ones before it is challenged.
	var challenged atomic.Int32
	for range 500 {
		crowd.Go(func() error {
			ch, err := openChannel(patient(t), endpoint)
			if err == nil {
				t.Cleanup(ch.close)
				_, _, err = ch.Recv(patient(t))
			}
			if err == nil {
				challenged.Add(1)
			}
			return nil
		})
	}
	check(t, crowd.Wait())
	if n := challenged.Load(); n < 490 {
		t.Fatalf("only %d strangers were challenged", n)
	}
	connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
	exchange(t, client, worker)
	l.pending.mu.Lock()
	defer l.pending.mu.Unlock()
	if n := len(l.pending.places); n == 0 || n > maxPending {
		t.Errorf("%d strangers are waiting", n)
	}
}

func TestBadOffersDoNotStopAListener(t *testing.T) {
	endpoint := startRelay(t)
	l := listen(t, ListenConfig{Relay: endpoint, Secret: secret})
	signals, err := discover(patient(t), endpoint, "lab")
	check(t, err)
	defer func() { _ = signals.Close() }()
	crowded := strings.Repeat("a=candidate:1 1 udp 1 127.0.0.1 9 typ host\r\n", 257)
	for _, sdp := range []string{"nonsense", "v=0\r\n", crowded} {
		check(t, signals.Send(t.Context(), signaling.Signal{Type: signaling.TypeOffer, Peer: signals.Peers()[0].ID, SDP: sdp}))
	}
	err = idleLink(t, "").setRemote(webrtc.SDPTypeOffer, crowded)
	if err == nil || !strings.Contains(err.Error(), "over the limit of 256") {
		t.Errorf("too many candidates: %v", err)
	}
	connect(t, l, DialConfig{Relay: endpoint, Secret: secret})
}
