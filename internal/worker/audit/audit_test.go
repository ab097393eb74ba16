package audit

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
)

const testFileBytes = 2 << 10

func openSmall(t *testing.T, dir string) *Log {
	l := Open(dir, strings.NewReplacer("a-key", "[redacted]").Replace, slog.New(slog.DiscardHandler))
	for _, s := range l.shelves() {
		s.fileBytes = testFileBytes
	}
	t.Cleanup(l.Close)
	return l
}

// targets reads all pages.
func targets(t *testing.T, l *Log, q room.AuditRequest) (found []string) {
	t.Helper()
	for {
		page, err := l.Query(t.Context(), q)
		if err != nil {
			t.Fatal(err)
		}
		for _, entry := range page.Entries {
			found = append(found, entry.Target)
			q.Before = entry.Seq
		}
		if !page.More {
			return found
		}
	}
}

func TestAFloodIsBoundedAndPushesOutOnlyItsOwnKind(t *testing.T) {
	for name, flood := range map[string]room.AuditEntry{
		"strangers": {Action: room.AuditRefuse},
		"guests":    {Action: room.AuditRemove, Role: room.ReadOnly},
		"transfers": {Action: room.AuditPut, Role: room.ReadWrite},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			l := openSmall(t, dir)
			l.Record(room.AuditEntry{Action: room.AuditRemove, Role: room.ReadWrite, Name: "user1", Target: "models"})
			const sent = 3000
			for i := range sent {
				flood.Target = fmt.Sprint(i)
				l.Record(flood)
			}
			if got := targets(t, l, room.AuditRequest{Name: "USER1"}); !slices.Equal(got, []string{"models"}) {
				t.Errorf("got %q, want the one real entry", got)
			}
			if got := targets(t, l, room.AuditRequest{}); len(got) > sent/2 || got[0] != fmt.Sprint(sent-1) {
				t.Errorf("%d entries are left, from %s on; want the newest few", len(got), got[0])
			}
			files, _ := filepath.Glob(filepath.Join(dir, name+"-*"))
			if len(files) != keptFiles {
				t.Errorf("the flood has %d files, want %d", len(files), keptFiles)
			}
			for _, file := range files {
				if info, err := os.Stat(file); err != nil || info.Size() > testFileBytes+200 {
					t.Errorf("%s is too large, or gone: %v", file, err)
				}
			}
		})
	}
}

func TestPagesHaveEachEntryOnceAcrossShelvesAndRestarts(t *testing.T) {
	dir := t.TempDir()
	var want []string
	for run := range 3 {
		l := openSmall(t, dir)
		for i := range 50 {
			target := fmt.Sprint(run, "-", i)
			l.Record(room.AuditEntry{Action: room.AuditActions[i%len(room.AuditActions)], Target: target})
			want = slices.Insert(want, 0, target)
		}
		// A crash cuts a line.
		if _, err := l.actions.file.WriteString(`{"version":1,"seq`); err != nil {
			t.Fatal(err)
		}
		l.Close()
	}
	if got := targets(t, openSmall(t, dir), room.AuditRequest{Limit: 7}); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALongTextIsCutAndAPageFitsAFrame(t *testing.T) {
	l := Open(t.TempDir(), strings.NewReplacer("a-key", "[redacted]").Replace, slog.New(slog.DiscardHandler))
	defer l.Close()
	long := "a-key" + strings.Repeat("\x01", 2*maxText)
	for range 30 {
		l.Record(room.AuditEntry{Action: room.AuditMove, Name: long, Target: long, Detail: long, Address: long})
	}
	page, err := l.Query(t.Context(), room.AuditRequest{})
	if err == nil {
		_, err = room.Encode(room.Header{Type: room.TypeReply}, page)
	}
	if err != nil || !page.More {
		t.Fatalf("got %v and more=%v, want a first page", err, page.More)
	}
	if target := page.Entries[0].Target; len(target) != maxText || !strings.HasPrefix(target, "[redacted]") {
		t.Errorf("the target has %d bytes and starts with %.12q", len(target), target)
	}
}

func TestEntriesThatCannotBeWrittenAreCounted(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "audit")
	l := openSmall(t, dir)
	if err := os.WriteFile(dir, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	l.Record(room.AuditEntry{Action: room.AuditRemove})
	if err := os.Remove(dir); err != nil {
		t.Fatal(err)
	}
	l.Record(room.AuditEntry{Action: room.AuditRemove})
	if page, err := l.Query(t.Context(), room.AuditRequest{}); err != nil || page.Lost != 1 || len(page.Entries) != 1 {
		t.Errorf("got %+v, %v; want one entry, and one lost", page, err)
	}
}

func TestTheFirstFormatOpens(t *testing.T) {
	got := targets(t, openSmall(t, "../../../testdata/formats/audit-v1"), room.AuditRequest{Name: "user1"})
	if !slices.Equal(got, []string{"/data/models"}) {
		t.Errorf("got %q, want the one removal", got)
	}
}

func TestARevokedKeyDoesNotPushOutWhatItDid(t *testing.T) {
	l := openSmall(t, t.TempDir())
	l.Record(room.AuditEntry{Action: room.AuditGet, Role: room.ReadOnly, Name: "user1", Proven: true, Target: "labels.slp"})
	for port := range 1000 {
		l.Record(room.AuditEntry{Action: room.AuditRefuse, Name: "user1", Proven: true, Address: fmt.Sprint("192.0.2.7:", port)})
	}
	if got := targets(t, l, room.AuditRequest{}); !slices.Equal(got, []string{"", "labels.slp"}) {
		t.Errorf("got %d entries, want one refusal and the download", len(got))
	}
}

func TestLongPathsAreNotKeptInMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	l := openSmall(t, t.TempDir())
	l.redact = func(text string) string { return text }
	before := heap()
	for i := range 64 {
		l.Record(room.AuditEntry{Action: room.AuditGet, Target: fmt.Sprint(i) + strings.Repeat("a", room.MaxFrame)})
	}
	if grown := heap() - before; grown > 4<<20 {
		t.Errorf("the log holds %d bytes after 64 long paths, want none of them", grown)
	}
}

func BenchmarkRecord(b *testing.B) {
	l := Open(b.TempDir(), invite.Redact, slog.New(slog.DiscardHandler))
	defer l.Close()
	for b.Loop() {
		l.Record(room.AuditEntry{Action: room.AuditPut, Name: "user1", Address: "192.0.2.7:50112", Target: "/data/frames/00001.png"})
	}
}
