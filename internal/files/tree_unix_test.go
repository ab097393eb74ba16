//go:build unix

package files

import (
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestFIFOHangsNoRequest(t *testing.T) {
	dir := t.TempDir()
	must(t, syscall.Mkfifo(filepath.Join(dir, "pipe.txt"), 0o644))
	tree := openTree(t, dir)
	_, err := tree.OpenFile("pipe.txt")
	wantCode(t, err, room.CodeBadRequest)
	_, err = tree.List(room.ListRequest{Path: "pipe.txt"})
	wantCode(t, err, room.CodeBadRequest)
	_, err = Share(tree, room.NewLog(10, 1<<20)).Read("pipe.txt")
	wantCode(t, err, room.CodeBadRequest)
	wantCode(t, put(t, tree, "pipe.txt", "new", true), room.CodeExists)
	if got := names(t, tree, "."); len(got) != 0 {
		t.Errorf("listed %q", got)
	}
}
