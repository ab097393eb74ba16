package handshake

import (
	"encoding/base64"
	"errors"
	"regexp"
	"strings"
)

// grantPrefix starts the protocol string of a personal key. To a worker that knows no
// grants, that string names a token which it does not have.
const grantPrefix = protocolName + "+grant."

// Declined is why a worker turned away a client that had proved a personal key: one word
// of lower-case letters, sent as the reason of AUTH_FAILURE. It matches [ErrInvalid].
type Declined string

func (d Declined) Error() string { return "handshake refused: " + string(d) }

// Unwrap returns [ErrInvalid].
func (Declined) Unwrap() error { return ErrInvalid }

// GrantIn returns the grant that a protocol string names, or "". Until the handshake has succeeded it is a mere claim.
func GrantIn(protocol string) string {
	text, named := strings.CutPrefix(protocol, grantPrefix)
	grant, err := base64.RawURLEncoding.DecodeString(text)
	if !named || err != nil {
		return ""
	}
	return string(grant)
}

var reasonWord = regexp.MustCompile(`^[a-z]{1,32}$`)

// declinedAs keeps anything but a word off the wire, and out of errors.
func declinedAs(reason string) Declined {
	if !reasonWord.MatchString(reason) {
		return reasonInvalid
	}
	return Declined(reason)
}

func declinedBy(err error) Declined {
	var declined Declined
	errors.As(err, &declined)
	return declinedAs(string(declined))
}
