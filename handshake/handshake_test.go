package handshake

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

var (
	secret, otherSecret = secrets.Generate(), secrets.Generate()
	token, otherToken   = secrets.GenerateToken(), secrets.GenerateToken()
)

func respond(nonceText string) string {
	return responsePrefix + base64.StdEncoding.EncodeToString(mac(secret.Bytes(), decodeBase64(nonceText)))
}

func TestWhoGetsIn(t *testing.T) {
	plain := WorkerConfig{Secret: secret}
	sharing := WorkerConfig{Secret: secret, Tokens: []secrets.Token{otherToken, token}}
	tokensOnly := WorkerConfig{Tokens: []secrets.Token{token}, AllowAnonymous: true}
	keysOnly := WorkerConfig{AuthorizedKeys: []ed25519.PublicKey{make([]byte, 32)}, AllowAnonymous: true}
	legacy := WorkerConfig{AllowAnonymous: true}
	verified := Result{Verified: true}
	for name, c := range map[string]struct {
		worker WorkerConfig
		client ClientConfig
		want   Result
		err    error
	}{
		"the secret":               {worker: plain, client: ClientConfig{Secret: secret}, want: verified},
		"another secret":           {worker: plain, client: ClientConfig{Secret: otherSecret}, err: ErrInvalid},
		"no secret":                {worker: plain, err: ErrMissing},
		"a token":                  {worker: sharing, client: ClientConfig{Token: token}, want: verified},
		"the secret beside tokens": {worker: sharing, client: ClientConfig{Secret: secret}, want: verified},
		"an unknown token":         {worker: plain, client: ClientConfig{Token: token}, err: ErrInvalid},
		"a secret, tokens only":    {worker: tokensOnly, client: ClientConfig{Secret: secret}, err: ErrInvalid},
		"nothing, tokens only":     {worker: tokensOnly, err: ErrMissing},
		"nothing, keys only":       {worker: keysOnly, err: ErrMissing},
		"nothing, zero config":     {err: ErrMissing},
		"nothing, legacy":          {worker: legacy, want: Result{Legacy: true, Greeted: true}},
		"a secret, legacy": {worker: legacy, client: ClientConfig{Secret: secret},
			want: Result{Legacy: true, Greeted: true}},
		"a token, legacy": {worker: legacy, client: ClientConfig{Token: token}, err: ErrInvalid},
		"another secret, verification": {worker: plain, client: ClientConfig{Secret: otherSecret, RequireVerified: true},
			err: ErrInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			c.worker.Protocol = Protocol(c.client.Token)
			conn, outcome := startWorker(t, c.worker)
			if got, err := Client(t.Context(), conn, c.client); got != c.want || !errors.Is(err, c.err) {
				t.Errorf("the client got %+v, %v; want %+v, %v", got, err, c.want, c.err)
			}
			admission, err := outcome()
			if !errors.Is(err, c.err) || admission.Legacy != c.want.Legacy ||
				(err == nil && !bytes.Equal(admission.Token.Bytes(), c.client.Token.Bytes())) {
				t.Errorf("the worker got %+v, %v; want %v", admission, err, c.err)
			}
		})
	}
}

func TestNamingATokenTakesThatToken(t *testing.T) {
	for _, key := range [][]byte{secret.Bytes(), otherToken.Bytes(), nil} {
		conn, _ := startWorker(t, WorkerConfig{Secret: secret, Tokens: []secrets.Token{token, otherToken}, Protocol: Protocol(token)})
		conn.say(responsePrefix + base64.StdEncoding.EncodeToString(mac(key, decodeBase64(conn.hear(t, challengePrefix)))))
		conn.hear(t, "AUTH_FAILURE::invalid")
	}
}

func TestReplayIsRefusedAndThereIsOneAttempt(t *testing.T) {
	first, _ := startWorker(t, WorkerConfig{Secret: secret})
	recorded := respond(first.hear(t, challengePrefix))
	first.say(recorded)
	first.hear(t, "AUTH_SUCCESS")

	second, outcome := startWorker(t, WorkerConfig{Secret: secret})
	second.say(recorded, respond(second.hear(t, challengePrefix)))
	second.hear(t, "AUTH_FAILURE::invalid")
	if _, err := outcome(); !errors.Is(err, ErrInvalid) || len(second.in) > 0 {
		t.Errorf("got %v and %d more messages", err, len(second.in))
	}
}

func TestOnlyWhatFollowsTheResponseIsKept(t *testing.T) {
	conn, outcome := startWorker(t, WorkerConfig{Secret: secret})
	response := respond(conn.hear(t, challengePrefix))
	conn.say("JOB_SUBMIT::early", success, ready)
	conn.out <- frame{"KEEP_ALIVE", false}
	conn.out <- frame{responsePrefix + reasonMissing, false}
	conn.say(response, "late")
	if _, err := outcome(); err != nil || len(conn.out) != 1 || (<-conn.out).data != "late" {
		t.Errorf("got %v, or the wrong messages were left", err)
	}
}

func TestChatterDoesNotPutOffTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		conn, outcome := startWorker(t, WorkerConfig{Secret: secret})
		conn.hear(t, challengePrefix)
		for range 9 {
			time.Sleep(time.Second)
			conn.say("FS_LIST_DIR::/")
		}
		conn.hear(t, "AUTH_FAILURE::timeout")
		if _, err := outcome(); !errors.Is(err, ErrTimeout) || time.Since(start) != 10*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestSignatures(t *testing.T) {
	public, private, _ := ed25519.GenerateKey(nil)
	_, stranger, _ := ed25519.GenerateKey(nil)
	for verdict, key := range map[string]ed25519.PrivateKey{"AUTH_SUCCESS": private, "AUTH_FAILURE::invalid": stranger} {
		conn, outcome := startWorker(t, WorkerConfig{Secret: secret, AuthorizedKeys: []ed25519.PublicKey{{1}, public}})
		conn.say(responsePrefix + base64.RawURLEncoding.EncodeToString(ed25519.Sign(key, []byte(conn.hear(t, challengePrefix)))))
		conn.hear(t, verdict)
		if admission, err := outcome(); admission.Signed != (err == nil) {
			t.Errorf("%s: got %+v, %v", verdict, admission, err)
		}
	}
}

func TestLegacyWorkerIsSilentToOthers(t *testing.T) {
	conn, outcome := startWorker(t, WorkerConfig{AllowAnonymous: true})
	conn.say("FS_GET_INFO")
	if admission, err := outcome(); err != nil || !admission.Legacy || len(conn.in) != 0 || len(conn.out) != 1 {
		t.Errorf("got %+v, %v; it spoke %d times and left %d messages", admission, err, len(conn.in), len(conn.out))
	}
}

func TestSilenceOfThreeSecondsMeansLegacy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		worker, conn := pipe()
		worker.out <- frame{"KEEP_ALIVE", false}
		start := time.Now()
		if got, err := Client(t.Context(), conn, ClientConfig{}); err != nil || got != (Result{Legacy: true}) ||
			time.Since(start) != 3*time.Second {
			t.Errorf("got %+v, %v after %v", got, err, time.Since(start))
		}
		if _, err := Client(t.Context(), conn, ClientConfig{Token: token}); !errors.Is(err, ErrUnverified) {
			t.Errorf("with a token: %v", err)
		}
		if _, err := Client(t.Context(), conn, ClientConfig{ExpectGreeting: true}); err == nil {
			t.Error("a worker that always greets was taken for a legacy one")
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := Client(ctx, conn, ClientConfig{}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("past the caller's deadline: %v", err)
		}
	})
}

func TestClientGivesNoProofAway(t *testing.T) {
	challenge := func(nonce []byte) string { return challengePrefix + base64.StdEncoding.EncodeToString(nonce) }
	for name, c := range map[string]struct {
		first   string
		require bool
		err     error
	}{
		"a challenge for another connection": {challenge(sealedNonce(secret.Bytes(), randomBytes(16), Binding{Client: [32]byte{1}})),
			false, ErrIntercepted},
		"an impostor":   {challenge(randomBytes(32)), true, ErrUnverified},
		"a greeting":    {ready, true, ErrUnverified},
		"a short nonce": {challenge(randomBytes(31)), false, ErrUnverified},
		"a long nonce":  {challenge(randomBytes(33)), false, ErrUnverified},
	} {
		worker, conn := pipe()
		worker.say(c.first, success)
		if _, err := Client(t.Context(), conn, ClientConfig{Secret: secret, RequireVerified: c.require}); !errors.Is(err, c.err) {
			t.Errorf("%s: got %v, want %v", name, err, c.err)
		}
		if len(worker.in) > 0 && worker.hear(t, "") == respond(strings.TrimPrefix(c.first, challengePrefix)) {
			t.Errorf("%s was sent the real MAC", name)
		}
	}
}

func TestClientReportsEachReason(t *testing.T) {
	for reason, want := range map[string]error{
		"invalid":    ErrInvalid,
		"missing":    ErrMissing,
		"timeout":    ErrTimeout,
		"unheard of": ErrInvalid,
	} {
		worker, conn := pipe()
		worker.say(challengePrefix+strings.Repeat("A", 43), failurePrefix+reason)
		if _, err := Client(t.Context(), conn, ClientConfig{Secret: secret}); !errors.Is(err, want) {
			t.Errorf("%s: got %v", reason, err)
		}
	}
}

func FuzzWorkerAdmitsNobodyWithoutTheKey(f *testing.F) {
	f.Add("sleap-rtc/1", "AUTH_RESPONSE::")
	f.Add("sleap-rtc/1+", "AUTH_RESPONSE::missing")
	f.Add("", "AUTH_RESPONSE::"+strings.Repeat("A", 86))
	f.Add(Protocol(token), "AUTH_SUCCESS")
	public, _, _ := ed25519.GenerateKey(nil)
	f.Fuzz(func(t *testing.T, protocol, message string) {
		client, conn := pipe()
		client.say(message)
		close(client.out)
		cfg := WorkerConfig{
			Secret:         secret,
			Tokens:         []secrets.Token{token},
			AuthorizedKeys: []ed25519.PublicKey{public},
			Protocol:       protocol,
		}
		if _, err := Worker(t.Context(), conn, cfg); err == nil {
			t.Error("admitted")
		}
	})
}

func FuzzClientVerifiesNobodyWithoutTheKey(f *testing.F) {
	f.Add("AUTH_CHALLENGE::"+strings.Repeat("A", 43), "AUTH_SUCCESS")
	f.Add("AUTH_CHALLENGE::=", "AUTH_FAILURE::")
	f.Add("READY", "")
	f.Fuzz(func(t *testing.T, first, second string) {
		worker, conn := pipe()
		worker.say(first, second)
		close(worker.out)
		if _, err := Client(t.Context(), conn, ClientConfig{Secret: secret, RequireVerified: true}); err == nil {
			t.Error("verified")
		}
	})
}
