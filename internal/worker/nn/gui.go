package nn

import (
	"bytes"
	"io"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// guiLines takes the lines of --gui out of stdout and passes on the rest.
type guiLines struct {
	other   io.Writer
	report  func(room.Progress)
	failure string
	line    []byte // held while it may be JSON
	midLine bool   // of a line that is not
}

func (g *guiLines) Write(data []byte) (int, error) {
	for part := range bytes.Lines(data) {
		ends := part[len(part)-1] == '\n'
		g.line = append(g.line, part...)
		if ends || g.midLine || g.line[0] != '{' || len(g.line) > sleap.MaxMessage {
			g.flush()
			g.midLine = !ends
		}
	}
	return len(data), nil
}

func (g *guiLines) flush() {
	line := g.line
	g.line = g.line[:0]
	if len(line) == 0 {
		return
	}
	switch p, failure, ok := sleap.ParseGUILine(bytes.TrimRight(line, "\r\n")); {
	case !ok || g.midLine || line[0] != '{':
		_, _ = g.other.Write(line) // A job's streams take everything.
	case failure != "":
		g.failure = failure
	default:
		g.report(p)
	}
}
