package runner

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTheOutcomeIsFoundBehindAHole(t *testing.T) {
	dir := t.TempDir()
	journal := `{"started":1}` + "\n" + `{"output":{"str` + "\x00\x00\x00" + `"}}` + "\n\x00\x00" +
		`{"outcome":{"state":"succeeded"}}` + "\n"
	if err := os.WriteFile(filepath.Join(dir, journalFile), []byte(journal), 0o600); err != nil {
		t.Fatal(err)
	}
	var entries []Entry
	take := func(e Entry) { entries = append(entries, e) }
	stuck, err := ReadJournal(dir, 0, func(e Entry) bool { take(e); return true })
	if err != nil || len(entries) != 1 {
		t.Fatalf("while the hole may yet be filled, got %+v and %v, want the first entry", entries, err)
	}
	SalvageJournal(dir, stuck, take)
	if len(entries) != 2 || entries[1].Outcome == nil || entries[1].Outcome.State != room.Succeeded {
		t.Errorf("got %+v, want the start and the outcome", entries)
	}
}
