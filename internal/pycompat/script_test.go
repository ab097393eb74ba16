package pycompat

import (
	"context"
	"log"
	"os"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) {
	if labels := os.Getenv(stopperVariable); labels == "" {
		goleak.VerifyTestMain(m)
	} else if err := trainAndStop(context.Background(), labels); err != nil {
		log.Fatal(err)
	}
}

// python is the Python end of a connection, played by a test.
type python struct {
	t    *testing.T
	conn room.Conn
	dir  string
	// seen has every text message so far, and data all binary ones.
	seen []string
	data []byte
}

func (p *python) send(message string) {
	p.t.Helper()
	p.sendFrame(strings.ReplaceAll(message, "$DIR", p.dir), true)
}

func (p *python) sendFrame(frame string, text bool) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), testenv.Patience)
	defer cancel()
	if err := p.conn.Send(ctx, []byte(frame), text); err != nil {
		p.t.Fatalf("sending %.80q: %v", frame, err)
	}
}

// receive returns the next text message, but for those that depend on timing.
func (p *python) receive() string {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), testenv.Patience)
	defer cancel()
	for {
		frame, text, err := channel{p.conn}.next(ctx)
		switch {
		case err != nil:
			p.t.Fatalf("%v after %.300q", err, p.seen[max(len(p.seen)-20, 0):])
		case len(frame) > maxMessage:
			p.t.Fatalf("a message of %d bytes", len(frame))
		case !text:
			p.data = append(p.data, frame...)
		default:
			if p.seen = append(p.seen, string(frame)); !strings.HasPrefix(string(frame), verbUploadProgress) {
				return string(frame)
			}
		}
	}
}

// matches compares a message with a pattern in which … is any text.
func (p *python) matches(pattern, message string) bool {
	parts := strings.Split(strings.ReplaceAll(pattern, "$DIR", p.dir), "…")
	rest, ok := strings.CutPrefix(message, parts[0])
	if !ok || len(parts) == 1 {
		return ok && rest == ""
	}
	for _, part := range parts[1 : len(parts)-1] {
		if _, rest, ok = strings.Cut(rest, part); !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, parts[len(parts)-1])
}

func (p *python) expect(pattern string) string {
	p.t.Helper()
	message := p.receive()
	if !p.matches(pattern, message) {
		p.t.Fatalf("got  %s\nwant %s", message, pattern)
	}
	return message
}

// outcomeVerb starts every message that tells how a job goes, as opposed to its output
// and progress.
var outcomeVerb = regexp.MustCompile(`^(JOB_(ACCEPTED|REJECTED|COMPLETE|FAILED)|MODEL_TYPE|INFERENCE_(BEGIN|COMPLETE|FAILED|SKIPPED)|FILE_META|END_OF_FILE|FS_ERROR)`)

// await skips output and progress until each pattern in turn is met.
func (p *python) await(patterns ...string) (last string) {
	p.t.Helper()
	for _, pattern := range patterns {
		for last = p.receive(); !p.matches(pattern, last); last = p.receive() {
			if outcomeVerb.MatchString(last) {
				p.t.Fatalf("got  %s\nwant %s\nafter %.300q", last, pattern, p.seen[max(len(p.seen)-10, 0):])
			}
		}
	}
	return last
}

// play follows a transcript.
func (p *python) play(transcript string) {
	p.t.Helper()
	for line := range strings.Lines(transcript) {
		switch mark, message, _ := strings.Cut(strings.TrimSpace(line), " "); mark {
		case ">":
			p.send(strings.ReplaceAll(message, `\n`, "\n"))
		case "=":
			p.sendFrame(message, false)
		case "<":
			p.expect(message)
		case "#", "":
		default:
			p.t.Fatalf("not a line of a transcript: %q", line)
		}
	}
}
