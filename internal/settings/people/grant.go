// Package people says what a personal key grants, and keeps the list of who has been
// invited and revoked. Workers and the holders of the secret each keep that list.
package people

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Grant is what a personal key stands for. Times are Unix milliseconds.
type Grant struct {
	// ID is random, in hex.
	ID       string `json:"id"`
	Name     string `json:"name"`
	ReadOnly bool   `json:"readOnly,omitempty"`
	Issued   int64  `json:"issued"`
	// Expires is 0 for never.
	Expires int64 `json:"expires,omitempty"`
}

// A grant is encoded as version (1) ‖ role (1) ‖ issued (8) ‖ expires (8) ‖ id (8) ‖ name.
const (
	grantVersion  = 1
	roleReadOnly  = 'r'
	roleReadWrite = 'w'
	idSize        = 8
	nameStart     = 1 + 1 + 8 + 8 + idSize
)

// NewGrant returns a grant that lasts for life, or with 0 for ever. The name comes from [ParseName].
func NewGrant(name string, readOnly bool, issued time.Time, life time.Duration) Grant {
	id := make([]byte, idSize)
	_, _ = rand.Read(id) // It never fails.
	g := Grant{ID: hex.EncodeToString(id), Name: name, ReadOnly: readOnly, Issued: issued.UnixMilli()}
	if life > 0 {
		g.Expires = issued.Add(life).UnixMilli()
	}
	return g
}

// Encode returns the bytes from which the grant's key is derived.
func (g Grant) Encode() string {
	data := []byte{grantVersion, roleReadWrite}
	if g.ReadOnly {
		data[1] = roleReadOnly
	}
	data = binary.BigEndian.AppendUint64(data, uint64(g.Issued))
	data = binary.BigEndian.AppendUint64(data, uint64(g.Expires))
	id, _ := hex.DecodeString(g.ID) // check refuses any other id.
	return string(slices.Concat(data, id, []byte(g.Name)))
}

var errUnknownGrant = errors.New("the personal key is from a later sleap-rtc than this one")

// DecodeGrant reads what [Grant.Encode] wrote, and nothing else.
func DecodeGrant(encoded string) (Grant, error) {
	data := []byte(encoded)
	if len(data) < nameStart {
		return Grant{}, errUnknownGrant
	}
	g := Grant{
		ReadOnly: data[1] != roleReadWrite,
		Issued:   int64(binary.BigEndian.Uint64(data[2:])),
		Expires:  int64(binary.BigEndian.Uint64(data[10:])),
		ID:       hex.EncodeToString(data[nameStart-idSize : nameStart]),
		Name:     string(data[nameStart:]),
	}
	if g.Encode() != encoded || g.check() != nil {
		return Grant{}, errUnknownGrant
	}
	return g, nil
}

func (g Grant) check() error {
	id, err := hex.DecodeString(g.ID)
	if err != nil || len(id) != idSize || g.ID != strings.ToLower(g.ID) {
		return errors.New("an invitation has no valid id")
	}
	if g.Expires < 0 || g.Expires > maxTime {
		return errors.New("an invitation has no valid expiry")
	}
	return checkNameAndTime(g.Name, g.Issued)
}

func checkNameAndTime(name string, at int64) error {
	if parsed, err := ParseName(name); err != nil || parsed != name {
		return fmt.Errorf("%.40q is not a person's name", name)
	}
	if at <= 0 || at > maxTime {
		return fmt.Errorf("the entry of %s has no valid time", name)
	}
	return nil
}

// Expired reports whether the key's time is over.
func (g Grant) Expired(now time.Time) bool { return g.Expires != 0 && now.UnixMilli() >= g.Expires }

// ExpiresSoon reports whether the key has less than a week left.
func (g Grant) ExpiresSoon(now time.Time) bool { return !g.Expired(now) && g.Expired(now.Add(notice)) }

// Until is the time of expiry for a person to read, or "never".
func (g Grant) Until() string {
	if g.Expires == 0 {
		return "never"
	}
	return time.UnixMilli(g.Expires).Format("2006-01-02 15:04")
}

// Revocation ends every key that was issued to a name up to a time, in Unix milliseconds.
type Revocation struct {
	Name string `json:"name"`
	At   int64  `json:"at"`
}

// covers reports whether it ends the key that was issued to this name at this time.
func (r Revocation) covers(name string, issued int64) bool {
	return issued <= r.At && SameName(r.Name, name)
}

// ParseName returns a person's name as a grant holds it.
func ParseName(text string) (string, error) {
	name := norm.NFC.String(strings.Join(strings.Fields(text), " "))
	foreign := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !strings.ContainsRune(" .-_@'", r)
	}
	if name == "" || len(name) > maxName || name[0] == '-' || strings.ContainsFunc(name, foreign) {
		return "", fmt.Errorf("a name has 1 to %d bytes of letters, digits, spaces and . - _ @ '", maxName)
	}
	return name, nil
}

// SameName reports whether two names stand for one person. Case does not count.
func SameName(a, b string) bool { return a == b || cases.Fold().String(a) == cases.Fold().String(b) }
