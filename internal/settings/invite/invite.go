// Package invite writes and reads invitations: one line that holds a room's
// relay and name, and its secret or a personal key.
//
// The line is "sleap-rtc-invite1-" and then, in lower-case base32:
//
//	size (2, big-endian) ‖ flags (1) ‖ key ‖ size of room (1) ‖ room ‖ relay ‖ check (8 to 12)
//
// The key is the secret (32). With the flag 2 it is personal:
//
//	size (1) ‖ personal key (32) ‖ finder key (16) ‖ grant
//
// The first size counts up to the eighth byte of the check. The check is the start
// of the SHA-256 of all before it, and fills the last group of base32, so that a
// change to any character is caught. Only letters and digits carry meaning, so
// wrapping, quoting and markup do no harm.
package invite

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/settings/people"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
	"github.com/sleap-rtc/sleap-rtc/secrets"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

const (
	// MaxText is the size of the longest message in which an invitation is looked for.
	MaxText = 256 << 10
	// maxRelay is the length of the longest relay URL.
	maxRelay = 1024

	// Prefix starts every invitation.
	Prefix = "sleap-rtc-invite1-"
	// marker is the prefix as the reader sees it, up to the version.
	marker  = "sleaprtcinvite"
	version = '1'

	flagPython   = 1
	flagPersonal = 2
	secretSize   = 32
	headerSize   = 2 + 1 + secretSize + 1
	leastCheck   = 8
	// Base32 writes groups of five bytes as eight characters.
	groupBytes = 5
	groupChars = 8
)

// The failures of [Parse] that more text may mend.
var (
	ErrNone = errors.New("there is no invitation in it: one starts with " + Prefix)
	ErrCut  = errors.New("the invitation is cut short")
)

var (
	errAltered = errors.New("the invitation has been altered, or a part of it is missing")
	errLater   = errors.New("the invitation is altered, or from a later sleap-rtc than this one")
	errSeveral = errors.New("it holds several different invitations")
)

var encoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Invitation is all that a client needs to enter a room.
type Invitation struct {
	Relay string
	Room  string
	// An invitation has either Secret or Personal.
	Secret   secrets.Secret
	Personal secrets.Token
	// Python says that the room has workers of the Python tool, which cannot be verified.
	Python bool
}

func (i Invitation) check() error {
	if i.Secret.IsZero() == i.Personal.IsZero() {
		return errors.New("an invitation needs a secret or a personal key")
	}
	if !i.Personal.IsZero() {
		if _, err := people.DecodeGrant(i.Personal.Grant()); err != nil {
			return err
		}
		if i.Python {
			return errors.New("a personal key does not work with Python workers")
		}
	}
	if len(i.Relay) > maxRelay {
		return fmt.Errorf("the relay's URL is longer than %d bytes", maxRelay)
	}
	if _, err := (signaling.Endpoint{URL: i.Relay}).HTTPURL(""); err != nil {
		return err
	}
	return secrets.CheckRoom(i.Room)
}

// Reveal returns the line, which gives the key away.
func (i Invitation) Reveal() (string, error) {
	if err := i.check(); err != nil {
		return "", err
	}
	var flags byte
	if i.Python {
		flags = flagPython
	}
	key := i.Secret.Bytes()
	if !i.Personal.IsZero() {
		personal, err := base64.RawURLEncoding.DecodeString(i.Personal.Reveal())
		if err != nil {
			return "", err
		}
		flags = flagPersonal
		key = append([]byte{byte(len(personal))}, personal...)
	}
	fields := slices.Concat([]byte{flags}, key, []byte{byte(len(i.Room))}, []byte(i.Room+i.Relay))
	size := 2 + len(fields) + leastCheck
	data := append(binary.BigEndian.AppendUint16(nil, uint16(size)), fields...)
	sum := sha256.Sum256(data)
	data = append(data, sum[:padded(size)-len(data)]...)
	return Prefix + encoding.EncodeToString(data), nil
}

func padded(size int) int { return (size + groupBytes - 1) / groupBytes * groupBytes }

// Parse finds the invitation in a message. Its errors quote nothing of the message.
func Parse(message []byte) (Invitation, error) {
	if len(message) > MaxText {
		return Invitation{}, fmt.Errorf("it is longer than %d bytes", MaxText)
	}
	var found Invitation
	failure := ErrNone
	for _, text := range strings.Split(lettersAndDigits(message), marker)[1:] {
		next, err := decode(text)
		switch {
		case errors.Is(err, ErrNone):
		case err != nil:
			failure = err
		case found.Room == "":
			found = next
		case !found.equal(next):
			return Invitation{}, errSeveral
		}
	}
	if found.Room == "" {
		return found, failure
	}
	return found, nil
}

func (i Invitation) equal(o Invitation) bool {
	return i.Relay == o.Relay && i.Room == o.Room && i.Python == o.Python && i.Secret.Equal(o.Secret) && i.Personal.Equal(o.Personal)
}

// markup is what the source of a mail may have in the middle of a long word.
var markup = regexp.MustCompile(`(?i)</?w?br ?/?>|&(gt|nbsp|shy|#\d+);`)

func lettersAndDigits(message []byte) string {
	text, err := textfile.Decode(message)
	if err != nil {
		text = string(message) // Every code page has the invitation's own characters as ASCII does.
	}
	return strings.Map(func(r rune) rune {
		if ('a' <= r && r <= 'z') || ('0' <= r && r <= '9') {
			return r
		}
		return -1
	}, strings.ToLower(markup.ReplaceAllString(text, "")))
}

// decode reads what follows the marker, and ignores any text after the invitation's end.
func decode(text string) (Invitation, error) {
	switch {
	case text == "":
		return Invitation{}, ErrCut
	case text[0] > '9': // The words "sleap-rtc invite" in a sentence.
		return Invitation{}, ErrNone
	case text[0] != version:
		return Invitation{}, errLater
	}
	text = text[1:]
	if len(text) < groupChars {
		return Invitation{}, ErrCut
	}
	start, err := encoding.DecodeString(text[:groupChars])
	if err != nil {
		return Invitation{}, errAltered
	}
	size := int(binary.BigEndian.Uint16(start))
	chars := padded(size) / groupBytes * groupChars
	if size < headerSize+leastCheck {
		return Invitation{}, errAltered
	}
	if len(text) < chars {
		return Invitation{}, ErrCut
	}
	data, err := encoding.DecodeString(text[:chars])
	if err != nil {
		return Invitation{}, errAltered
	}
	content := data[:size-leastCheck]
	check := data[size-leastCheck:]
	if sum := sha256.Sum256(content); !bytes.HasPrefix(sum[:], check) {
		return Invitation{}, errAltered
	}
	return fieldsOf(content)
}

func fieldsOf(content []byte) (Invitation, error) {
	flags := content[2]
	rest := content[3:]
	keySize := secretSize
	if flags == flagPersonal {
		keySize = int(rest[0])
		rest = rest[1:]
	}
	if flags > flagPersonal || keySize >= len(rest) {
		return Invitation{}, errLater
	}
	key := base64.RawURLEncoding.EncodeToString(rest[:keySize])
	roomSize := int(rest[keySize])
	names := string(rest[keySize+1:])
	if roomSize > len(names) {
		return Invitation{}, errLater
	}
	i := Invitation{Room: names[:roomSize], Relay: names[roomSize:], Python: flags == flagPython}
	var err error
	if flags == flagPersonal {
		i.Personal, err = secrets.ParsePersonalKey(key)
	} else {
		i.Secret, err = secrets.Parse(key)
	}
	if err != nil {
		return Invitation{}, err
	}
	return i, i.check()
}

var revealedLine = regexp.MustCompile(Prefix + `[a-z2-7]{32,}`)

// Redact returns text with a placeholder for each invitation in it.
func Redact(text string) string { return revealedLine.ReplaceAllString(text, "[redacted]") }

// AppearsIn reports whether data holds an invitation as [Invitation.Reveal] writes it.
func AppearsIn(data []byte) bool { return revealedLine.Match(data) }
