package files

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestResumesStoredPartial(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("../../testdata/formats/partial-v1")))
	newer := filepath.Join(dir, ".sleap-rtc-v2-"+Sum([]byte("video.mp4"))[:24]+".part")
	write(t, newer, "from a later version")
	const whole = "firstsecondthird, and the rest"
	p, err := openTree(t, dir).Receive(room.UploadOpen{Path: "video.mp4", Size: int64(len(whole))})
	must(t, err)
	defer p.Close()
	if p.Left != 16 {
		t.Errorf("found %d bytes, want 16", p.Left)
	}
	must(t, p.Write(16, []byte(whole[16:])))
	_, err = p.Commit(t.Context(), Sum([]byte(whole)), 0)
	wantCode(t, err, room.CodeFailed) // The hole is still there.
	must(t, p.Write(5, []byte("second")))
	_, err = p.Commit(t.Context(), Sum([]byte(whole)), 0)
	must(t, err)
	wantFile(t, filepath.Join(dir, "video.mp4"), whole)
	wantFile(t, newer, "from a later version")
	if left, _ := os.ReadDir(dir); len(left) != 2 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestOneWriterPerName(t *testing.T) {
	dir := t.TempDir()
	first, err := openTree(t, dir).Receive(room.UploadOpen{Path: "a", Size: 3})
	must(t, err)
	other := openTree(t, dir)
	_, err = other.Receive(room.UploadOpen{Path: "a", Size: 3, Replace: true})
	wantCode(t, err, room.CodeBusy)
	wantCode(t, first.Write(1, []byte("one")), room.CodeBadRequest)
	must(t, first.Write(0, []byte("one")))

	must(t, put(t, other, "a", "two", false))
	_, err = first.Commit(t.Context(), Sum([]byte("one")), 0)
	wantCode(t, err, room.CodeExists)
	wantFile(t, filepath.Join(dir, "a"), "two")
	next, err := other.Receive(room.UploadOpen{Path: "a", Size: 3, Replace: true})
	must(t, err)
	next.Close()
}

func TestPartialLeftLinkedToItsFileIsNotWrittenTo(t *testing.T) {
	dir := t.TempDir()
	tree := openTree(t, dir)
	p, err := tree.Receive(room.UploadOpen{Path: "a", Size: 3})
	must(t, err)
	must(t, p.Write(0, []byte("old")))
	must(t, os.Link(filepath.Join(dir, p.name), filepath.Join(dir, "a")))
	p.Close()

	p, err = tree.Receive(room.UploadOpen{Path: "a", Size: 3, Replace: true})
	must(t, err)
	defer p.Close()
	must(t, p.Write(0, []byte("new")))
	wantFile(t, filepath.Join(dir, "a"), "old")
}
