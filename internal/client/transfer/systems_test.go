package transfer_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestACopyIsNotClosedBecauseEverySourceIsRWX(t *testing.T) {
	testenv.NotOnWindows(t, "files have no modes")
	bothWays(t, func(t *testing.T, w way) {
		for _, name := range []string{"a.mp4", "b.mp4"} {
			w.write(filepath.Join(w.from, name), 10, 1)
			w.write(filepath.Join(w.to, name), 10, 1)
			w.must(os.Chmod(filepath.Join(w.from, name), 0o700))
			w.must(os.Chmod(filepath.Join(w.to, name), 0o644))
		}
		moved, err := w.move(t.Context(), w.connect(), transfer.Options{})
		if mode := w.mode(filepath.Join(w.to, "a.mp4")); err != nil || moved.Skipped != 2 || mode&0o044 != 0o044 {
			t.Errorf("moved %+v (%v), and left the mode %v; want both skipped, and readable by all", moved, err, mode)
		}
	})
}

// The receiver takes the two spellings of an accent for one, as others do with case.
func TestTwoFoldersAreNeverMerged(t *testing.T) {
	needsAnyName(t)
	bothWays(t, func(t *testing.T, w way) {
		for _, name := range []string{"M\u00e4use/a", "Ma\u0308use/deep/b", "Sub/c", "sub/d"} {
			w.write(filepath.Join(w.from, name), 10, 1)
		}
		c := w.connect()
		for range 2 {
			moved, err := w.move(t.Context(), c, transfer.Options{})
			if err == nil || !strings.Contains(err.Error(), "cannot tell") || len(moved.Failed) != 1 || moved.Files+moved.Skipped != 3 {
				t.Errorf("moved %+v (%v); want one folder refused, and the other three moved", moved, err)
			}
			if found, _ := filepath.Glob(filepath.Join(w.to, "M*", "*")); len(found) != 1 {
				t.Errorf("got %q, want the content of one folder", found)
			}
		}
	})
}

func TestABackslashInANameStaysInIt(t *testing.T) {
	needsAnyName(t)
	r := newTransferRig(t)
	want := r.write(filepath.Join(r.remote, `back\slash.txt`), 10, 1)
	_, err := transfer.GetAtOrInto(t.Context(), r.connect(), `back\slash.txt`, r.local, transfer.Options{})
	r.must(err)
	r.wantFile(filepath.Join(r.local, `back\slash.txt`), want)
}

func TestAWindowsWorkerSaysWhyItRefusesAName(t *testing.T) {
	if !testenv.Windows {
		t.Skip("other systems take these names")
	}
	r := newTransferRig(t)
	file := filepath.Join(r.local, "a")
	r.write(file, 10, 1)
	c := r.connect()
	for _, name := range []string{"2026-01-01T10:30:00.mp4", "CON", "q?.txt", "day 1./a", "a:b"} {
		_, putErr := transfer.Put(t.Context(), c, file, name, transfer.Options{})
		_, statErr := c.Stat(t.Context(), name)
		for _, err := range []error{putErr, statErr} {
			if err == nil || !strings.Contains(err.Error(), "cannot be the name of a file: Windows") {
				t.Errorf("%s: got %v, want the rule of Windows", name, err)
			}
		}
	}
}

func TestWhatArrivedIsKeptWhileTheOldFileIsOpen(t *testing.T) {
	if !testenv.Windows {
		t.Skip("other systems replace an open file")
	}
	bothWays(t, func(t *testing.T, w way) {
		want := w.write(w.from, 3*mib, 1)
		old := w.write(w.to, mib, 2)
		held, err := os.Open(w.to)
		w.must(err)
		c := w.connect()
		_, err = w.move(t.Context(), c, transfer.Options{Force: true})
		if err == nil || !strings.Contains(err.Error(), "is open in another program") {
			t.Errorf("got %v, want to hear that the file is open", err)
		}
		w.must(held.Close())
		w.wantFile(w.to, old)
		if moved, err := w.move(t.Context(), c, transfer.Options{Force: true}); err != nil || moved.Bytes != 0 {
			t.Errorf("moved %+v (%v), want no byte sent again", moved, err)
		}
		w.wantFile(w.to, want)
	})
}
