// Package pyscript plays a Python peer in tests, from a transcript of its messages.
package pyscript

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// Peer is the Python end of a connection, played by a test.
type Peer struct {
	T    *testing.T
	Conn room.Conn
	Dir  string
	// Seen has every text message so far, and data all binary ones.
	Seen []string
	Data []byte
}

// Send sends text, with $DIR replaced by Dir.
func (p *Peer) Send(message string) {
	p.T.Helper()
	p.SendFrame(strings.ReplaceAll(message, "$DIR", p.Dir), true)
}

// SendFrame sends a frame as it is.
func (p *Peer) SendFrame(frame string, text bool) {
	p.T.Helper()
	ctx, cancel := context.WithTimeout(p.T.Context(), testenv.Patience)
	defer cancel()
	if err := p.Conn.Send(ctx, []byte(frame), text); err != nil {
		p.T.Fatalf("sending %.80q: %v", frame, err)
	}
}

// Receive returns the next text message, but for those that depend on timing.
func (p *Peer) Receive() string {
	p.T.Helper()
	ctx, cancel := context.WithTimeout(p.T.Context(), testenv.Patience)
	defer cancel()
	for {
		frame, text, err := wire.Channel{Conn: p.Conn}.Next(ctx)
		switch {
		case err != nil:
			p.T.Fatalf("%v after %.300q", err, p.Seen[max(len(p.Seen)-20, 0):])
		case len(frame) > wire.MaxMessage:
			p.T.Fatalf("a message of %d bytes", len(frame))
		case !text:
			p.Data = append(p.Data, frame...)
		default:
			p.Seen = append(p.Seen, string(frame))
			if !strings.HasPrefix(string(frame), wire.VerbUploadProgress) {
				return string(frame)
			}
		}
	}
}

// Matches compares a message with a pattern in which … is any text.
func (p *Peer) Matches(pattern, message string) bool {
	parts := strings.Split(strings.ReplaceAll(pattern, "$DIR", p.Dir), "…")
	rest, ok := strings.CutPrefix(message, parts[0])
	if !ok || len(parts) == 1 {
		return ok && rest == ""
	}
	for _, part := range parts[1 : len(parts)-1] {
		_, rest, ok = strings.Cut(rest, part)
		if !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, parts[len(parts)-1])
}

// Expect returns the next message, which must match the pattern.
func (p *Peer) Expect(pattern string) string {
	p.T.Helper()
	message := p.Receive()
	if !p.Matches(pattern, message) {
		p.T.Fatalf("got  %s\nwant %s", message, pattern)
	}
	return message
}

// outcomeVerb starts every message that tells how a job goes, as opposed to its output
// and progress.
var outcomeVerb = regexp.MustCompile(`^(JOB_(ACCEPTED|REJECTED|COMPLETE|FAILED)|MODEL_TYPE|` +
	`INFERENCE_(BEGIN|COMPLETE|FAILED|SKIPPED)|FILE_META|END_OF_FILE|FS_ERROR)`)

// Await skips output and progress until each pattern in turn is met.
func (p *Peer) Await(patterns ...string) (last string) {
	p.T.Helper()
	for _, pattern := range patterns {
		for {
			last = p.Receive()
			if p.Matches(pattern, last) {
				break
			}
			if outcomeVerb.MatchString(last) {
				p.T.Fatalf("got  %s\nwant %s\nafter %.300q", last, pattern, p.Seen[max(len(p.Seen)-10, 0):])
			}
		}
	}
	return last
}

// Play follows a transcript.
func (p *Peer) Play(transcript string) {
	p.T.Helper()
	for line := range strings.Lines(transcript) {
		switch mark, message, _ := strings.Cut(strings.TrimSpace(line), " "); mark {
		case ">":
			p.Send(strings.ReplaceAll(message, `\n`, "\n"))
		case "=":
			p.SendFrame(message, false)
		case "<":
			p.Expect(message)
		case "#", "":
		default:
			p.T.Fatalf("not a line of a transcript: %q", line)
		}
	}
}

// During plays a transcript while the client does something, and returns its error.
func (p *Peer) During(do func() error, transcript string) error {
	p.T.Helper()
	done := make(chan error, 1)
	go func() { done <- do() }()
	p.Play(transcript)
	return <-done
}

// Submit sends a job, and returns the id with which it is accepted.
func (p *Peer) Submit(spec string) (id string) {
	p.T.Helper()
	p.Send("JOB_SUBMIT::c1::" + spec)
	return strings.TrimPrefix(p.Expect("JOB_ACCEPTED::job_…"), "JOB_ACCEPTED::")
}
