package peer

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
)

// A pass lets a listener tell a key holder's offer from a stranger's before it
// spends anything on either. It only decides who may wait for the handshake,
// which alone admits.
//
// The session of an offer is NONCE.PASS, and then any suffix.

// noKey stands for an offer with no valid pass, where a key's number is expected.
const noKey = -1

// makePass covers both peer ids, so whoever is shown a pass cannot use it.
func makePass(key []byte, client, worker, nonce string) string {
	mac := hmac.New(sha256.New, key)
	_, _ = fmt.Fprintf(mac, "sleap-rtc offer pass v1 %q %q %q", client, worker, nonce)
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:16])
}

// keyOfPass returns the index of the key that made the session's pass, or noKey.
func keyOfPass(keys [][]byte, client, worker, session string) int {
	nonce, rest, _ := strings.Cut(session, ".")
	pass, _, _ := strings.Cut(rest, ".")
	for i, key := range keys {
		if hmac.Equal([]byte(pass), []byte(makePass(key, client, worker, nonce))) {
			return i
		}
	}
	return noKey
}

func (cfg DialConfig) passKey() []byte {
	if !cfg.Token.IsZero() {
		return cfg.Token.FinderKey()
	}
	return cfg.Secret.Bytes()
}

func (cfg ListenConfig) passKeys() (keys [][]byte) {
	if !cfg.Secret.IsZero() {
		keys = append(keys, cfg.Secret.Bytes())
	}
	if !cfg.Secret.IsZero() && cfg.CheckGrant != nil {
		keys = append(keys, cfg.Secret.FinderKey())
	}
	for _, token := range cfg.Tokens {
		if !token.IsZero() {
			keys = append(keys, token.Bytes())
		}
	}
	return keys
}
