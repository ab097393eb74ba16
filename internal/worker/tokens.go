package worker

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// Tokens are the ways in that last as long as one worker process. Either may be zero.
type Tokens struct {
	Full, ReadOnly secrets.Token
}

// Role returns what the holder of token may do, and false if it is not one of these.
func (t Tokens) Role(token secrets.Token) (room.Role, bool) {
	switch {
	case token.IsZero():
		return "", false
	case token.Equal(t.Full):
		return room.ReadWrite, true
	case token.Equal(t.ReadOnly):
		return room.ReadOnly, true
	}
	return "", false
}

// Lines returns the tokens as they are printed or written to the token file.
func (t Tokens) Lines() string {
	lines := "token: " + t.Full.Reveal() + "\n"
	if !t.ReadOnly.IsZero() {
		lines += "read-only token: " + t.ReadOnly.Reveal() + "\n"
	}
	return lines
}

func (t Tokens) list() []secrets.Token {
	var list []secrets.Token
	for _, token := range []secrets.Token{t.Full, t.ReadOnly} {
		if !token.IsZero() {
			list = append(list, token)
		}
	}
	return list
}
