package room

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
)

// PropertyKeyProofs is the property of a worker's listing that has a [KeyProof] for
// each of its keys, with spaces between them.
const PropertyKeyProofs = "key_proofs"

const keyProofSize = 12

// KeyProof ties a listing on the relay to a secret or token, and gives nothing of it away.
// It only tells a client whom to dial first: the handshake decides.
func KeyProof(key []byte, roomID, peerID, name string) string {
	derived, err := hkdf.Key(sha256.New, key, nil, "sleap-rtc listing v1", sha256.Size)
	if err != nil {
		panic(err) // Only for a size that is not asked for here.
	}
	mac := hmac.New(sha256.New, derived)
	for _, field := range []string{roomID, peerID, name} {
		_, _ = fmt.Fprintf(mac, "%d:%s", len(field), field)
	}
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:keyProofSize])
}
