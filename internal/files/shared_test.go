package files

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/fsnotify/fsnotify"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func share(t *testing.T, dir string) *Shared {
	t.Helper()
	return Share(openTree(t, dir), room.NewLog(room.LogEvents, room.LogBytes))
}

func keepRunning(t *testing.T, watch func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { watch(t.Context()) })
	t.Cleanup(running.Wait)
}

func awaitChange(t *testing.T, cursor *room.Cursor, path string, content *string) {
	t.Helper()
	testenv.Eventually(t, "a change of "+path, func() bool {
		var e room.Event
		frame, _, _ := cursor.Next()
		return frame != nil && room.Decode(frame, &e) == nil && e.Type == room.TypeFileChanged && e.Path == path &&
			e.Deleted == (content == nil) && (e.Deleted || *e.Content == *content)
	})
}

func TestEditAgainstBaseRev(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "a.yaml")
	write(t, file, "one")
	s := share(t, dir)
	edit := func(path, content string, base int64) (int64, error) {
		saved, err := s.Edit(t.Context(), room.FileEdit{Path: path, Content: content, BaseRev: base})
		return saved.Rev, err
	}
	start, _ := s.events.Revs()
	project, err := edit("b.yaml", "new", start)
	must(t, err)
	rev, err := edit("a.yaml", "two", project)
	must(t, err)
	for _, stale := range []int64{0, start, project, rev + 1} {
		_, err = edit("a.yaml", "lost", stale)
		wantCode(t, err, room.CodeConflict)
	}
	saved, err := s.Edit(t.Context(), room.FileEdit{Path: "a.yaml", Content: "six", Rev: rev})
	must(t, err)

	write(t, file, "ten") // No scan has seen this.
	_, err = edit("a.yaml", "lost", saved.Rev)
	current := room.AsError(err).Current
	if current == nil || current.Content != "ten" {
		t.Fatalf("got %v with %+v", err, current)
	}
	wantFile(t, file, "ten")
	must(t, os.Remove(file))
	_, err = edit("a.yaml", "back", current.Rev)
	wantCode(t, err, room.CodeConflict)

	_, err = edit(strings.Repeat("a", 251)+".txt", strings.Repeat("x", 64<<10), 0)
	must(t, err)
	_, err = edit("big.txt", strings.Repeat("x", 64<<10+1), 0)
	wantCode(t, err, room.CodeTooLarge)
	_, err = edit("binary.txt", "\x00", 0)
	wantCode(t, err, room.CodeBadRequest)
	_, err = edit(strings.Repeat("a/", 125)+"ab.txt", "", 0)
	wantCode(t, err, room.CodeNotAllowed)
}

func TestEditKeepsEncoding(t *testing.T) {
	for saved, want := range map[string]string{
		"\ufeffa\r\n":               "\ufeffa\r\nb",
		"\xff\xfea\x00\r\x00\n\x00": "\xff\xfea\x00\r\x00\n\x00b\x00",
		"\xfe\xff\x00a":             "\xfe\xff\x00a\x00b",
	} {
		dir := t.TempDir()
		write(t, filepath.Join(dir, "a.txt"), saved)
		s := share(t, dir)
		read, err := s.Read("a.txt")
		must(t, err)
		_, err = s.Edit(t.Context(), room.FileEdit{Path: "a.txt", Content: read.Content + "b", BaseRev: read.Rev})
		must(t, err)
		wantFile(t, filepath.Join(dir, "a.txt"), want)
	}
}

func TestPollSeesChangesWithoutNotifications(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s, file := share(t, dir), filepath.Join(dir, "configs/a.yaml")
	cursor, _ := s.events.Follow(nil)
	keepRunning(t, func(ctx context.Context) { s.watch(ctx, nil) })
	defer s.Attend()()
	for _, content := range []string{"one", "two"} {
		write(t, file, content)
		awaitChange(t, cursor, "configs/a.yaml", &content)
	}
	must(t, os.Remove(file))
	awaitChange(t, cursor, "configs/a.yaml", nil)
}

func TestCrowdedFolder(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for i := range 2000 {
		write(t, filepath.Join(dir, fmt.Sprintf("%d.txt", i)), "")
	}
	s := share(t, dir)
	if found, _ := s.discover(); len(found) > 1000 {
		t.Errorf("one scan read %d entries of a folder", len(found))
	}
	for i := range 210 {
		_, err := s.Read(fmt.Sprintf("%d.txt", i))
		must(t, err)
	}
	if n := len(s.Files()); n != 200 {
		t.Errorf("%d files are followed", n)
	}
}

func TestNotificationFindsFileAmongVideos(t *testing.T) {
	if runtime.GOOS != "linux" && !testenv.Windows {
		t.Skip("notifications are used only on Linux and Windows")
	}
	t.Parallel()
	dir := t.TempDir()
	for i := range scanEntries {
		write(t, filepath.Join(dir, fmt.Sprintf("%d.mp4", i)), "")
	}
	s := share(t, dir)
	keepRunning(t, s.Watch)
	// Most of these are beyond the scan. They are written again, since the watch may not have begun.
	testenv.Eventually(t, "the new files", func() bool {
		for i := range 20 {
			write(t, filepath.Join(dir, fmt.Sprintf("%d.yaml", i)), "new")
		}
		return len(s.Files()) == 20
	})
}

func TestAFolderThatIsRemovedWhileWatchedIsGone(t *testing.T) {
	dir := t.TempDir()
	uploads := filepath.Join(dir, "uploads")
	must(t, os.Mkdir(uploads, 0o755))
	s := share(t, dir)
	watcher, err := fsnotify.NewWatcher()
	must(t, err)
	defer func() { _ = watcher.Close() }()
	s.subscribe(watcher, s.scan(false))
	must(t, os.Remove(uploads))
	must(t, os.Mkdir(uploads, 0o755))
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{"a\r\n", "\xff\xfea\x00", "\xfe\xff\xd8\x00", "\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Text("a", data); err == nil && string(encodingOf(data).encode(text)) != string(data) {
			t.Errorf("%q would not be saved as it was", data)
		}
	})
}
