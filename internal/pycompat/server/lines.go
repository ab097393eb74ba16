package server

import (
	"strings"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
)

// lineCutter cuts one stream of a job's output into lines, each of which
// becomes a message.
type lineCutter struct {
	// emit gets a line without its end. redraw says that the end was a lone
	// carriage return, as after a progress bar.
	emit        func(line string, redraw bool)
	line        []byte
	afterReturn bool
}

func (c *lineCutter) Write(data []byte) (int, error) {
	for _, b := range data {
		// Only the byte after a carriage return tells a redraw from CRLF.
		if c.afterReturn && b != '\n' && b != '\r' {
			c.flush()
		}
		switch b {
		case '\r':
			c.afterReturn = true
		case '\n':
			c.cut(false)
		default:
			if len(c.line) >= maxLine || (len(c.line) > maxLine-utf8.UTFMax && utf8.RuneStart(b)) {
				c.cut(false)
			}
			c.line = append(c.line, b)
		}
	}
	return len(data), nil
}

// flush passes on a line that has not been ended.
func (c *lineCutter) flush() {
	if len(c.line) > 0 {
		c.cut(c.afterReturn)
	}
	c.afterReturn = false
}

func (c *lineCutter) cut(redraw bool) {
	c.emit(wire.Defuse(strings.ToValidUTF8(string(c.line), "\ufffd")), redraw)
	c.line, c.afterReturn = c.line[:0], false
}
