package handshake

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// A nonce is r ‖ mark ‖ seal. The mark says who made it, and the seal for which connection.
const (
	randomSize = 16
	markSize   = 4
	sealSize   = 12
	nonceSize  = randomSize + markSize + sealSize
	keyIDSize  = 8
)

func mac(key []byte, parts ...[]byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(slices.Concat(parts...))
	return h.Sum(nil)
}

func derive(key []byte, info string, size int) []byte {
	derived, err := hkdf.Key(sha256.New, key, nil, info, size)
	if err != nil {
		panic(err) // Only for a size that no caller asks for.
	}
	return derived
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // It never fails.
	return b
}

func sealedNonce(key, r []byte, b Binding) []byte {
	k := derive(key, "sleap-rtc challenge v1", sha256.Size)
	mark := mac(k, []byte("mark"), r)[:markSize]
	seal := mac(k, []byte("seal"), r, b.Worker[:], b.Client[:])[:sealSize]
	return slices.Concat(r, mark, seal)
}

// checkSeal reports whether a holder of key made the nonce, and whether it did so for this connection.
func checkSeal(key, nonce []byte, b Binding) (marked, sealed bool) {
	want := sealedNonce(key, nonce[:randomSize], b)
	const markEnd = randomSize + markSize
	return hmac.Equal(nonce[:markEnd], want[:markEnd]), hmac.Equal(nonce, want)
}

// Protocol returns the string with which a client opens its channel. It names
// the token, if there is one, without giving it away. A personal key is named by its grant.
func Protocol(token secrets.Token) string {
	if token.IsZero() {
		return protocolName
	}
	if grant := token.Grant(); grant != "" {
		return grantPrefix + base64.RawURLEncoding.EncodeToString([]byte(grant))
	}
	return protocolName + "+" + hex.EncodeToString(derive(token.Bytes(), "sleap-rtc key id v1", keyIDSize))
}
