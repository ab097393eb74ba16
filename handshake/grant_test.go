package handshake

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// withGrant is what the holder of a personal key can make of it: the same key under another grant.
func withGrant(key secrets.Token, grant string) secrets.Token {
	return must(secrets.ParsePersonalKey(base64.RawURLEncoding.EncodeToString(
		slices.Concat(key.Bytes(), key.FinderKey(), []byte(grant)))))
}

func TestWhichPersonalKeysGetIn(t *testing.T) {
	checking := WorkerConfig{Secret: secret, CheckGrant: checkGrant}
	wordy := WorkerConfig{Secret: secret, CheckGrant: func(string) error { return errors.New("cannot read /some/path") }}
	honest := secret.PersonalKey(honestGrant)
	for name, c := range map[string]struct {
		worker WorkerConfig
		key    secrets.Token
		err    error
	}{
		"a valid one":            {checking, honest, nil},
		"a revoked one":          {checking, secret.PersonalKey(revokedGrant), Declined("revoked")},
		"a check that fails":     {wordy, honest, Declined("invalid")},
		"a changed grant":        {checking, withGrant(secret.PersonalKey(readOnlyGrant), raisedGrant), ErrUnverified},
		"one of another secret":  {checking, otherSecret.PersonalKey(honestGrant), ErrUnverified},
		"a worker with no check": {WorkerConfig{Secret: secret}, honest, ErrUnverified},
		"a legacy worker":        {WorkerConfig{AllowAnonymous: true, CheckGrant: checkGrant}, honest, ErrUnverified},
	} {
		t.Run(name, func(t *testing.T) {
			c.worker.Protocol = Protocol(c.key)
			conn, outcome := startWorker(t, c.worker)
			result, err := Client(t.Context(), conn, ClientConfig{Token: c.key})
			if !errors.Is(err, c.err) || result.Verified != (c.err == nil) {
				t.Errorf("the client got %+v, %v; want %v", result, err, c.err)
			}
			admission, err := outcome()
			if c.err == nil && (err != nil || admission.Token.Grant() != honestGrant) {
				t.Errorf("the worker got %v and the grant %q, want %q", err, admission.Token.Grant(), honestGrant)
			}
			if c.err != nil && !errors.Is(err, ErrInvalid) {
				t.Errorf("the worker got %v, want a refusal", err)
			}
		})
	}
}

func TestOnlyTheHolderLearnsThatAKeyIsRevoked(t *testing.T) {
	conn, _ := startWorker(t, WorkerConfig{Secret: secret, CheckGrant: checkGrant, Protocol: protocolOf(revokedGrant)})
	conn.say(respond(conn.hear(t, challengePrefix)))
	if reason := conn.hear(t, failurePrefix); reason != reasonInvalid {
		t.Errorf("a client without the key was told %q", reason)
	}
}

func TestAGrantThatIsTooLongHasNoKey(t *testing.T) {
	protocol := grantPrefix + base64.RawURLEncoding.EncodeToString([]byte(strings.Repeat("x", 193)))
	conn, outcome := startWorker(t, WorkerConfig{Secret: secret, CheckGrant: checkGrant, Protocol: protocol})
	nonce := decodeBase64(conn.hear(t, challengePrefix))
	conn.say(responsePrefix + base64.StdEncoding.EncodeToString(mac(nil, nonce)))
	if _, err := outcome(); !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v, want a refusal", err)
	}
}

// The values were computed with Python's hmac module. Invitations that were handed out depend on them.
func TestPersonalKeyVector(t *testing.T) {
	key := must(secrets.Parse("AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=")).PersonalKey("a grant")
	got := []string{hex.EncodeToString(key.Bytes()), hex.EncodeToString(key.FinderKey()), Protocol(key)}
	want := []string{
		"c1a18a0b9a7a74586172946cfffaf2604788b7dcb08483fbb40467c9926e8e7f",
		"dea62e435d8885f7431873b572761353",
		"sleap-rtc/1+grant.YSBncmFudA",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
