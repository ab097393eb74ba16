package safetext

import (
	"io"
	"unicode/utf8"
)

const (
	esc = 0x1b
	bel = 0x07
	// maxSequence bounds an escape sequence, so that one which never ends
	// neither grows in memory nor swallows the rest of the output.
	maxSequence = 2048
)

// Terminal is a writer that lets a job's output through to a terminal. Text,
// colours and line redraws pass. Everything else that a terminal would obey is
// dropped: titles, the clipboard, queries, modes, jumps about the screen.
type Terminal struct {
	w    io.Writer
	held []byte // an unfinished character or sequence
	out  []byte
}

// NewTerminal returns a filter in front of w.
func NewTerminal(w io.Writer) *Terminal { return &Terminal{w: w} }

func (t *Terminal) Write(p []byte) (int, error) {
	t.held = append(t.held, p...)
	t.out = t.out[:0]
	rest := t.held
	for len(rest) > 0 {
		size, pass := nextToken(rest)
		if size == 0 {
			break
		}
		if pass {
			t.out = append(t.out, rest[:size]...)
		}
		rest = rest[size:]
	}
	t.held = append(t.held[:0], rest...)
	if _, err := t.w.Write(t.out); err != nil {
		return 0, err
	}
	return len(p), nil
}

// nextToken measures the character or sequence at the start of b. The size is 0 if
// it is not all there yet.
func nextToken(b []byte) (size int, pass bool) {
	switch b[0] {
	case '\n', '\r', '\t', '\b':
		return 1, true
	case esc:
		size, pass = sequence(b[:min(len(b), maxSequence)])
		if size == 0 && len(b) >= maxSequence {
			return 1, false
		}
		return size, pass
	}
	if !utf8.FullRune(b) {
		return 0, false
	}
	r, size := utf8.DecodeRune(b)
	return size, !actsOnTerminal(r) && (r != utf8.RuneError || size > 1)
}

func sequence(b []byte) (size int, pass bool) {
	if len(b) < 2 {
		return 0, false
	}
	switch b[1] {
	case '[':
		return controlSequence(b)
	case ']', 'P', 'X', '^', '_':
		return controlString(b), false
	}
	for i := 1; i < len(b); i++ {
		switch c := b[i]; {
		case c < ' ' || c > '~':
			return i, false
		case c >= '0':
			return i + 1, false
		}
	}
	return 0, false
}

// controlSequence passes colours (m), erasing in a line (K), a column (G), and
// the one line up (A) with which nested progress bars redraw.
func controlSequence(b []byte) (size int, pass bool) {
	plain := true
	for i := 2; i < len(b); i++ {
		switch c := b[i]; {
		case c < ' ' || c > '~':
			return i, false
		case c >= '@':
			oneUp := c == 'A' && (i == 2 || string(b[2:i]) == "1")
			return i + 1, plain && (c == 'm' || c == 'K' || c == 'G' || oneUp)
		case c < '0' || c > ';':
			plain = false
		}
	}
	return 0, false
}

func controlString(b []byte) int {
	for i := 2; i < len(b); i++ {
		switch b[i] {
		case bel:
			return i + 1
		case esc, '\n':
			return i
		}
	}
	return 0
}
