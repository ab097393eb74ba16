package pycompat

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"math/big"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

const keyHint = "each user gets their line from `sleap-rtc room python-login`"

// parseAuthorizedKeys returns the good keys, and the first fault.
func parseAuthorizedKeys(path, text string) (keys []ed25519.PublicKey, firstFault error) {
	for i, line := range strings.Split(text, "\n") {
		fields := strings.Fields(line)
		if len(fields) == 0 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		key, err := parseKey(fields[0])
		switch {
		case err != nil && firstFault == nil:
			firstFault = fault.New(fault.Usage, "%s, line %d: %w", path, i+1, err).Hint(keyHint)
		case err != nil:
		case len(keys) == maxKeys:
			return keys, fault.New(fault.Usage, "%s holds more than %d keys", path, maxKeys).
				Hint("remove the keys of those who have left")
		default:
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 && firstFault == nil {
		return nil, fault.New(fault.Usage, "%s holds no key", path).Hint(keyHint)
	}
	return keys, firstFault
}

// parseKey never quotes the text, which may be a secret pasted by mistake.
func parseKey(text string) (ed25519.PublicKey, error) {
	key, ok := decodeKey(text)
	switch {
	case !ok && strings.HasPrefix(text, "ssh-"):
		return nil, errors.New("this is an SSH key, which the SLEAP GUI does not sign with")
	case !ok || forgeable(key):
		return nil, errors.New("not a public key, which is 43 characters of base64")
	}
	return key, nil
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
