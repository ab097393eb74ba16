// Package secrets makes, parses, finds and stores room secrets.
//
// An admin calls [Generate] once for a room, and hands the result out. Workers
// and clients call [Find], which looks in the same places, in the same order,
// as the Python sleap-rtc. [Store] and [SaveFile] write to two of them.
//
// A [Secret] or [Token] prints as [redacted] under fmt, slog and JSON. Only
// Reveal and Bytes give it away, and no error of this package quotes one.
package secrets

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"unicode"
)

const redacted = "[redacted]"

// key holds its bytes behind a pointer, which fmt does not follow even when it
// reaches the key through an unexported field.
type key struct{ raw *string }

// Secret is a room secret. The zero value is no secret.
type Secret struct{ key }

// Token is a room token, or a personal key from [Secret.PersonalKey]. The zero value is no token.
type Token struct {
	key
	// A personal key has these too.
	finder key
	grant  string
}

func random(size int) key {
	b := make([]byte, size)
	_, _ = rand.Read(b)
	return key{new(string(b))}
}

// Generate returns a new secret.
func Generate() Secret { return Secret{random(secretSize)} }

// GenerateToken returns a new token.
func GenerateToken() Token { return Token{key: random(tokenSize)} }

// Parse reads a secret in either base64 alphabet, padded or not.
func Parse(text string) (Secret, error) {
	k, err := parse(text, secretSize)
	return Secret{k}, err
}

// ParseToken reads a room token.
func ParseToken(text string) (Token, error) {
	k, err := parse(text, tokenSize)
	return Token{key: k}, err
}

func parse(text string, size int) (key, error) {
	text = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r), unicode.In(r, unicode.Cf, unicode.Quotation_Mark), strings.ContainsRune("`=\x1a", r):
			return -1
		case r == '-':
			return '+'
		case r == '_':
			return '/'
		}
		return r
	}, text)
	raw, err := base64.RawStdEncoding.DecodeString(text)
	switch {
	case text == "":
		return key{}, errors.New("it is empty")
	case err != nil:
		return key{}, errors.New("it is not base64")
	case len(raw) != size:
		return key{}, fmt.Errorf("it has %d bytes, not %d", len(raw), size)
	}
	return key{new(string(raw))}, nil
}

// Bytes returns a copy of the key, or nil.
func (k key) Bytes() []byte {
	if k.raw == nil {
		return nil
	}
	return []byte(*k.raw)
}

// IsZero reports whether there is no key.
func (k key) IsZero() bool { return k.raw == nil }

// Format prints a placeholder.
func (key) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(redacted)) }

// LogValue logs a placeholder.
func (key) LogValue() slog.Value { return slog.StringValue(redacted) }

// MarshalText encodes a placeholder.
func (key) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Reveal returns the secret's 44 characters.
func (s Secret) Reveal() string { return base64.StdEncoding.EncodeToString(s.Bytes()) }

// Reveal returns a room token's 32 characters, or all of a personal key.
func (t Token) Reveal() string {
	return base64.RawURLEncoding.EncodeToString(slices.Concat(t.Bytes(), t.finder.Bytes(), []byte(t.grant)))
}

// Equal compares in constant time.
func (s Secret) Equal(o Secret) bool { return subtle.ConstantTimeCompare(s.Bytes(), o.Bytes()) == 1 }

// Equal compares in constant time.
func (t Token) Equal(o Token) bool { return subtle.ConstantTimeCompare(t.Bytes(), o.Bytes()) == 1 }

// Fingerprint is a short name for the secret that gives nothing of it away.
func (s Secret) Fingerprint() string {
	sum := sha256.Sum256(append([]byte("sleap-rtc fingerprint v1"), s.Bytes()...))
	return hex.EncodeToString(sum[:4])
}
