package safetext

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

var terminalCases = map[string]string{
	"é ü 鼠\ta\r\n":                       "é ü 鼠\ta\r\n",
	"\x1b[1;38;5;9mred\x1b[0m":           "\x1b[1;38;5;9mred\x1b[0m",
	"\r50%\x1b[K\x1b[A\x1b[1G":           "\r50%\x1b[K\x1b[A\x1b[1G",
	"a\x1b]0;title\ab":                   "ab",
	"a\x1b]52;c;eA==\x1b\\b":             "ab",
	"a\x1b[2J\x1b[H\x1b[6n\x1b[40Ab":     "ab",
	"a\x1b[?1049h\x1b[>4;2m\x1bc\x1b(0b": "ab",
	"a\u009b\x9b\a\x05\u202eb":           "ab",
	"a\x1bPnever ends\nb":                "a\nb",
}

func TestTerminalPassesOnlyColoursAndRedraws(t *testing.T) {
	for in, want := range terminalCases {
		for _, size := range []int{1, 2, len(in)} {
			var got bytes.Buffer
			w := NewTerminal(&got)
			for piece := range slices.Chunk([]byte(in), size) {
				_, _ = w.Write(piece)
			}
			if got.String() != want {
				t.Errorf("%q in pieces of %d: got %q, want %q", in, size, got.String(), want)
			}
		}
	}
}

func TestTerminalGivesUpOnAnEndlessSequence(t *testing.T) {
	for size, wantShown := range map[int]bool{2 << 10: false, 2<<10 + 1: true} {
		var got bytes.Buffer
		title := strings.Repeat("x", size-len("\x1b]\a"))
		_, _ = NewTerminal(&got).Write([]byte("\x1b]" + title + "\aend"))
		want := "end"
		if wantShown {
			want = "]" + title + "end"
		}
		if got.String() != want {
			t.Errorf("a sequence of %d bytes gave %.20q…", size, got.String())
		}
	}
}

func TestLineSpellsOutWhatActs(t *testing.T) {
	if got, want := Line("é\x1b[2J\n\xff\u202e"), `é\x1b[2J\n\xff\u202e`; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestLinesKeepsTheLastRedraw(t *testing.T) {
	var l Lines
	got := slices.Concat(l.Add([]byte("one\r\n10%\r\x1b[32m100")), l.Add([]byte("%\x1b[0m\nrest")), l.Flush())
	if want := []string{"one", "100%", "rest"}; !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
	// A line is broken once the widest character might not fit in its 4 KiB.
	if got := l.Add(bytes.Repeat([]byte("x"), 4<<10-utf8.UTFMax)); len(got) != 0 {
		t.Fatal("a line under the limit was broken")
	}
	if got := l.Add([]byte("x")); len(got) != 1 {
		t.Fatal("an endless line was not broken")
	}
}

func FuzzNothingActs(f *testing.F) {
	for in := range terminalCases {
		f.Add(in)
	}
	allowed := regexp.MustCompile(`\x1b\[[0-9:;]*[mKG]|\x1b\[1?A|[\n\r\t\x08]`)
	f.Fuzz(func(t *testing.T, in string) {
		var filtered bytes.Buffer
		_, _ = NewTerminal(&filtered).Write([]byte(in))
		encoded, _ := json.Marshal(in)
		lines := strings.Join(new(Lines).Add([]byte(in)), "")
		for _, out := range []string{Line(in), lines, JSON(string(encoded)), allowed.ReplaceAllString(filtered.String(), "")} {
			if !utf8.ValidString(out) || strings.ContainsFunc(out, actsOnTerminal) {
				t.Fatalf("%q became %q", in, out)
			}
		}
	})
}
