package transfer

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

func TestADamagedNoteIsForgotten(t *testing.T) {
	memory := t.TempDir()
	Note(memory, "first", "a")
	Note(memory, "second\n\"line\"", "a")
	if got := Recall(memory, "a"); got != "second\n\"line\"" || Recall(memory, "b") != "" {
		t.Fatalf("recalled %q, want the last note, and none for other facts", got)
	}
	file, _ := notePlace(memory, []string{"a"})
	data, _ := os.ReadFile(file)
	for _, damaged := range [][]byte{data[:len(data)-1], bytes.Replace(data, []byte("second"), []byte("seconD"), 1)} {
		if err := os.WriteFile(file, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if got := Recall(memory, "a"); got != "" {
			t.Errorf("recalled %q from %q", got, damaged)
		}
	}
}

func TestNotesAreBounded(t *testing.T) {
	memory := t.TempDir()
	long := strings.Repeat("x", 1<<10)
	for range 600 {
		Note(memory, long, "a")
	}
	Note(memory, "last", "a")
	file, _ := notePlace(memory, []string{"a"})
	if data, _ := os.ReadFile(file); len(data) > 258<<10 || Recall(memory, "a") != "last" {
		t.Errorf("the file has %d bytes, want at most 256 KiB and a line, with the last note", len(data))
	}
}
