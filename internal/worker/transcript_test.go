package worker

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// bindings holds the JSON of each "$X" that a transcript has met.
type bindings map[string]string

var variable = regexp.MustCompile(`"\$[A-Z]+"`)

func (b bindings) fill(text string) string {
	return variable.ReplaceAllStringFunc(text, func(name string) string { return b[strings.Trim(name, `"`)] })
}

func (b bindings) fits(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		got, ok := got.(map[string]any)
		ok = ok && (got["error"] == nil || want["error"] != nil)
		for key := range want {
			ok = ok && got[key] != nil && b.fits(got[key], want[key])
		}
		return ok
	case []any:
		got, ok := got.([]any)
		ok = ok && len(got) == len(want)
		for i := range want {
			ok = ok && b.fits(got[i], want[i])
		}
		return ok
	case string:
		if text, _ := json.Marshal(got); strings.HasPrefix(want, "$") {
			if b[want] == "" {
				b[want] = string(text)
			}
			return b[want] == string(text)
		}
	}
	return want == "*" || got == want
}

// chunk is written out here, so that a change to the product's encoder shows.
func chunk(t *testing.T, text string) []byte {
	var handle uint32
	var offset uint64
	var data string
	if _, err := fmt.Sscan(text, &handle, &offset, &data); err != nil {
		t.Fatal(err)
	}
	return append(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(nil, handle), offset), data...)
}

func TestTranscript(t *testing.T) {
	testenv.NotOnWindows(t, "the transcript has a Unix worker's paths, modes and signals")
	text, err := os.ReadFile("testdata/transcript.txt")
	if err != nil {
		t.Fatal(err)
	}
	w, peers, bound := bareWorker(t, "sh"), map[string]rawPeer{}, bindings{}
	for name, role := range map[string]room.Role{"owner": room.ReadWrite, "watcher": room.ReadOnly, "guest": room.ReadOnly} {
		peers[name] = joinRaw(t, w, role)
	}
	for line := range strings.Lines(string(text)) {
		words := strings.SplitN(strings.TrimSpace(line), " ", 3)
		if len(words) < 3 || words[0] == "#" {
			continue
		}
		switch p, frame := peers[words[0]], words[2]; words[1] {
		case ">":
			p.send("%s", bound.fill(frame))
		case ">>":
			err = p.conn.Send(t.Context(), chunk(t, bound.fill(frame)), false)
		case "<<":
			if got, isText, _ := p.conn.Recv(t.Context()); isText || !bytes.Equal(got, chunk(t, frame)) {
				err = fmt.Errorf("got %q", got)
			}
		default:
			var want any
			if err = json.Unmarshal([]byte(frame), &want); err != nil {
				break
			}
			if got := p.next(); !bound.fits(map[string]any(got), want) {
				err = fmt.Errorf("got %v", got)
			}
		}
		if err != nil {
			t.Fatalf("%s%v", line, err)
		}
	}
	for name := range w.requests {
		if !bytes.Contains(text, []byte(`> {"type":"`+name+`"`)) {
			t.Errorf("the transcript lacks the request %s", name)
		}
	}
}
