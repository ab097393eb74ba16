package relay

import (
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"
)

type transcriptLine struct{ socket, direction, message string }

func transcript(t testing.TB) []transcriptLine {
	t.Helper()
	text, err := os.ReadFile("testdata/transcript.txt")
	must(t, err)
	var lines []transcriptLine
	for line := range strings.Lines(string(text)) {
		if words := strings.SplitN(strings.TrimSpace(line), " ", 3); len(words) == 3 && words[0] != "#" {
			lines = append(lines, transcriptLine{words[0], words[1], words[2]})
		}
	}
	return lines
}

func TestTranscript(t *testing.T) {
	t.Parallel()
	n := start(t, Config{})
	replay(t, func(string) *node { return n })
	contains(t, n.logged.String(), "peer registered")
	for _, private := range []string{"SECRET", "a.b.c", "lab"} {
		if strings.Contains(n.logged.String(), private) {
			t.Errorf("the log holds %q", private)
		}
	}
}

// replay plays the transcript, with each socket on the node that nodeFor picks.
func replay(t *testing.T, nodeFor func(socket string) *node) {
	t.Helper()
	sockets := map[string]*wire{}
	for _, line := range transcript(t) {
		n := nodeFor(line.socket)
		if sockets[line.socket] == nil {
			sockets[line.socket] = n.dial(t)
		}
		if line.direction == ">" {
			sockets[line.socket].sendf("%s", line.message)
			continue
		}
		var want any
		must(t, json.Unmarshal([]byte(strings.ReplaceAll(line.message, "RELAY", n.address)), &want))
		got := sockets[line.socket].next()
		if !fits(got, want) || strings.Contains(string(encode(got)), "SECRET") {
			t.Fatalf("%s got\n%s\nwant\n%s", line.socket, encode(got), line.message)
		}
	}
	equal(t, "sockets in the transcript", len(sockets), 4)
	for _, w := range sockets {
		w.expectNothing()
	}
}

func fits(got, want any) bool {
	switch want := want.(type) {
	case object:
		got, ok := got.(object)
		for key := range want {
			ok = ok && got[key] != nil && fits(got[key], want[key])
		}
		return ok && len(got) == len(want)
	case []any:
		got, ok := got.([]any)
		ok = ok && len(got) == len(want)
		for i := range want {
			ok = ok && fits(got[i], want[i])
		}
		return ok
	}
	return want == "*" || reflect.DeepEqual(got, want)
}
