package runner

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// NFS can show a reader the end of a file before its middle, which then reads as zeros.
func FuzzJournalIsReadInWholeLines(f *testing.F) {
	f.Add("{\"started\":1}\n{\"output\":{\"stream\":\"stdout\",\"data\":\"aGk=\"}}\n\x00\x00\n{\"outcome\":{}}\n", 20)
	path := filepath.Join(f.TempDir(), journalFile)
	f.Fuzz(func(t *testing.T, journal string, cut int) {
		read := func(text string, from int64) (next int64, entries int) {
			err := os.WriteFile(path, []byte(text), 0o600)
			if err == nil {
				next, err = ReadJournal(filepath.Dir(path), from, func(Entry) bool { entries++; return true })
			}
			if err != nil || (next > 0 && text[next-1] != '\n') {
				t.Fatalf("stopped at %d: %v", next, err)
			}
			return next, entries
		}
		_, all := read(journal, 0)
		middle, first := read(journal[:min(max(cut, 0), len(journal))], 0)
		if _, rest := read(journal, middle); first+rest != all {
			t.Errorf("%d and %d entries, of %d", first, rest, all)
		}
	})
}

func TestARunnersBacklogIsBounded(t *testing.T) {
	for waiting, kept := range map[int]int{16<<20 - 1: 2, 16 << 20: 1} {
		// Writing to no file fails as it does on a full disk.
		w := &journalWriter{backlogBytes: waiting}
		w.Output(room.Stdout, []byte("output"))
		w.Step(0, room.Step{})
		if len(w.backlog) != kept || !w.backlog[kept-1].essential {
			t.Errorf("after %d bytes, %d more lines wait", waiting, len(w.backlog))
		}
	}
}

func TestAnEndedJobWaitsThirtySecondsForRoom(t *testing.T) {
	for name, c := range map[string]struct {
		worker      io.Writer
		cancelAfter time.Duration
		want        time.Duration
	}{
		"with no worker":             {nil, time.Hour, 30 * time.Second},
		"unless it is cancelled":     {nil, time.Second, time.Second},
		"unless a worker has it all": {io.Discard, time.Hour, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := &journalWriter{live: c.worker}
			w.Output(room.Stdout, []byte("output"))
			ctx, cancel := context.WithTimeout(t.Context(), c.cancelAfter)
			defer cancel()
			start := time.Now()
			w.awaitRoom(ctx)
			if time.Since(start) != c.want {
				t.Errorf("%s: it waited for %v", name, time.Since(start))
			}
		})
	}
}
