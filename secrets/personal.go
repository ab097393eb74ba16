package secrets

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"errors"
)

// PersonalKey returns the token that the secret gives to a grant, which is any text of 1 to 192
// bytes that says who may do what. Another grant has another key, and no key leads to the secret.
// With no secret, or no such text, the token is zero.
func (s Secret) PersonalKey(grant string) Token {
	if s.IsZero() || grant == "" || len(grant) > maxGrant {
		return Token{}
	}
	return Token{
		key:    key{new(string(s.derive("sleap-rtc personal key v1\x00"+grant, personalSize)))},
		finder: key{new(string(s.FinderKey()))},
		grant:  grant,
	}
}

// FinderKey returns what all personal keys of the secret share, or nil with no secret. It admits
// nobody. With it, their holders and the workers recognise each other at the relay, and name no grant there.
func (s Secret) FinderKey() []byte {
	if s.IsZero() {
		return nil
	}
	return s.derive("sleap-rtc finder key v1", finderSize)
}

func (s Secret) derive(info string, size int) []byte {
	derived, err := hkdf.Key(sha256.New, s.Bytes(), nil, info, size)
	if err != nil {
		panic(err) // Only for a size that no caller asks for.
	}
	return derived
}

// Grant returns the grant of a personal key, and "" for any other token.
func (t Token) Grant() string { return t.grant }

// FinderKey returns [Secret.FinderKey] for a personal key, and the token's own bytes for any other.
func (t Token) FinderKey() []byte {
	if t.grant == "" {
		return t.Bytes()
	}
	return t.finder.Bytes()
}

// ParsePersonalKey reads what [Token.Reveal] returns for a personal key.
func ParsePersonalKey(text string) (Token, error) {
	const keysEnd = personalSize + finderSize
	raw, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(raw) <= keysEnd || len(raw) > keysEnd+maxGrant {
		return Token{}, errors.New("it is not a personal key")
	}
	return Token{
		key:    key{new(string(raw[:personalSize]))},
		finder: key{new(string(raw[personalSize:keysEnd]))},
		grant:  string(raw[keysEnd:]),
	}, nil
}
