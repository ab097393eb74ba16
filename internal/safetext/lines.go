package safetext

import "unicode/utf8"

// maxLine is the length in bytes at which a line that never ends is broken.
const maxLine = 4096

// Lines turns a stream of a job's output into plain lines, with no escape
// sequences. Of a line that was redrawn, only the last state is kept.
type Lines struct {
	held        []byte
	line        []byte
	afterReturn bool // the last character was a carriage return
}

// Add returns the lines that data completes.
func (l *Lines) Add(data []byte) (lines []string) {
	l.held = append(l.held, data...)
	rest := l.held
	for len(rest) > 0 {
		size, pass := nextToken(rest)
		if size == 0 {
			break
		}
		char := rest[:size]
		rest = rest[size:]
		switch {
		case !pass, char[0] == esc, char[0] == '\b':
		case char[0] == '\r':
			l.afterReturn = true
		case char[0] == '\n':
			lines = append(lines, l.take())
		default:
			if l.afterReturn {
				l.take()
			}
			if char[0] == '\t' {
				char = []byte("    ")
			}
			l.line = append(l.line, char...)
			if len(l.line) > maxLine-utf8.UTFMax {
				lines = append(lines, l.take())
			}
		}
	}
	l.held = append(l.held[:0], rest...)
	return lines
}

// Flush returns the unfinished line, if there is one.
func (l *Lines) Flush() []string {
	if len(l.line) == 0 {
		return nil
	}
	return []string{l.take()}
}

func (l *Lines) take() string {
	line := string(l.line)
	l.line, l.afterReturn = l.line[:0], false
	return line
}
