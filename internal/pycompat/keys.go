package pycompat

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"encoding/base64"
	"math/big"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

const keyHint = "each user gets their line from `sleap-rtc room public-key`"

// ReadAuthorizedKeys reads a file with one Ed25519 public key a line, each
// followed by any comment. A file with no key or with a bad line is an error,
// so that a worker never ends up open, or without someone it should admit.
func ReadAuthorizedKeys(path string) ([]ed25519.PublicKey, error) {
	text, err := textfile.Read(path, maxKeysFile)
	if err != nil {
		return nil, fault.New(fault.Usage, "cannot read the authorized keys: %w", err).Hint("name a local text file; %s", keyHint)
	}
	return parseAuthorizedKeys(path, text)
}

// parseAuthorizedKeys never quotes a line, which may be a secret pasted by mistake.
func parseAuthorizedKeys(path, text string) ([]ed25519.PublicKey, error) {
	var keys []ed25519.PublicKey
	for i, line := range strings.Split(text, "\n") {
		fields := strings.Fields(strings.TrimPrefix(line, "\ufeff")) // Joined files keep their BOMs.
		if len(fields) == 0 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		key, ok := decodeKey(fields[0])
		switch {
		case strings.HasPrefix(fields[0], "ssh-") && !ok:
			return nil, fault.New(fault.Usage, "%s, line %d: this is an SSH key, which the SLEAP GUI does not sign with", path, i+1).Hint(keyHint)
		case !ok || forgeable(key):
			return nil, fault.New(fault.Usage, "%s, line %d: not a public key, which is 43 characters of base64", path, i+1).Hint(keyHint)
		case len(keys) == maxKeys:
			return nil, fault.New(fault.Usage, "%s holds more than %d keys", path, maxKeys).Hint("remove the keys of those who have left")
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, fault.New(fault.Usage, "%s holds no key", path).Hint(keyHint)
	}
	return keys, nil
}

// decodeKey reads 32 bytes in either base64 alphabet, padded or not.
func decodeKey(text string) ([]byte, bool) {
	text = strings.TrimRight(strings.Trim(strings.TrimSpace(text), `"'`), "=")
	key, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_").Replace(text))
	return key, err == nil && len(key) == ed25519.PublicKeySize
}

// forgeable reports whether key is a point of small order, for which anyone can
// sign. All zeros, a likely placeholder, is one. X25519 refuses the same points,
// at u = (1+y)/(1-y) on its form of the curve.
func forgeable(key []byte) bool {
	one := big.NewInt(1)
	p := new(big.Int).Sub(new(big.Int).Lsh(one, 255), big.NewInt(19))
	raw := slices.Clone(key)
	slices.Reverse(raw)
	raw[0] &= 0x7f // The top bit is the sign of x.
	y := new(big.Int).SetBytes(raw)
	u := new(big.Int).ModInverse(new(big.Int).Sub(one, y), p)
	if u == nil {
		return true
	}
	u.Mul(u, y.Add(y, one)).Mod(u, p).FillBytes(raw)
	slices.Reverse(raw)
	point, _ := ecdh.X25519().NewPublicKey(raw)                      // It checks only the length,
	scalar, _ := ecdh.X25519().NewPrivateKey(make([]byte, len(key))) // as does this.
	_, err := scalar.ECDH(point)
	return err != nil
}

// Identity is what a user hands to whoever runs a worker.
type Identity struct {
	PublicKey string `json:"publicKey"`
	Username  string `json:"username,omitempty"`
}

// Line returns the identity as a line of an authorized keys file.
func (id Identity) Line() string { return strings.TrimSpace(id.PublicKey + " " + id.Username) }

// OwnIdentity derives the user's public key from private_key in
// credentials.json, where the Python tool keeps an Ed25519 seed as base64.
func OwnIdentity() (Identity, error) {
	store, err := secrets.DefaultStore()
	if err != nil {
		return Identity{}, err
	}
	var text string
	if err := store.Get("private_key", &text); err != nil {
		return Identity{}, err
	}
	const hint = "`sleap-rtc login` of the Python tool, v0.0.7 or later, makes one; older GUIs and this program use the room's secret"
	seed, ok := decodeKey(text)
	switch {
	case text == "":
		return Identity{}, fault.New(fault.Failed, "there is no private_key in %s", store.Path).Hint(hint)
	case !ok:
		return Identity{}, fault.New(fault.Failed, "the private_key in %s is not 32 bytes of base64", store.Path).Hint(hint)
	}
	var user struct {
		Username string `json:"username"`
	}
	_ = store.Get("user", &user) // The name is only a comment.
	public := ed25519.NewKeyFromSeed(seed).Public().(ed25519.PublicKey)
	return Identity{PublicKey: base64.RawURLEncoding.EncodeToString(public), Username: user.Username}, nil
}
