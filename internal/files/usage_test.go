package files

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func treeOfSizes(t *testing.T, sizes map[string]int) (tree *Tree, dir string) {
	t.Helper()
	dir = t.TempDir()
	for name, size := range sizes {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, make([]byte, size), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	tree, err := OpenServed([]room.Mount{{Path: filepath.Join(dir, "served")}}, "", Private{Folder: ".secret"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tree.Close)
	return tree, dir
}

func TestAFolderTakesWhatIsServedBelowIt(t *testing.T) {
	testenv.Symlinks(t)
	tree, dir := treeOfSizes(t, map[string]int{
		"served/a/x": 1, "served/a/b/c/y": 20, "served/a/.secret/key": 300, "served/.secret/key": 300, "outside/z": 4000,
	})
	at := func(name string) string { return filepath.Join(dir, name) }
	if err := errors.Join(
		os.Link(at("served/a/b/c/y"), at("served/a/twin")),
		os.Symlink(at("outside"), at("served/a/out")),
		os.Symlink(at("outside"), at("served/out")),
		os.Symlink(at("served/a/b"), at("served/in")),
	); err != nil {
		t.Fatal(err)
	}
	request := room.FolderSizes{Path: ".", Names: []string{"a", "in", "out", ".secret", "../outside", ".."}}
	reply, err := tree.FolderSizes(t.Context(), request)
	unknown := room.FolderSize{AtLeast: true}
	want := []room.FolderSize{{Bytes: 21}, {Bytes: 20}, unknown, unknown, unknown, unknown}
	if err != nil || !slices.Equal(reply.Sizes, want) || reply.Disk == nil {
		t.Errorf("want %v and a disk, got %+v, %v", want, reply, err)
	}

	request.Names = slices.Repeat([]string{"a"}, 201)
	if _, err := tree.FolderSizes(t.Context(), request); !room.HasCode(err, room.CodeTooLarge) {
		t.Errorf("want 201 folders refused, got %v", err)
	}
	defer testenv.Lower(t, &measureFor, 2*time.Second, 0)()
	request.Names = request.Names[:200]
	if reply, err := tree.FolderSizes(t.Context(), request); err != nil || reply.Sizes[199] != unknown {
		t.Errorf("want a folder marked once the time is up, got %v", err)
	}
}

func TestWhatCannotFitIsRefusedBeforeItTravels(t *testing.T) {
	tree, dir := treeOfSizes(t, map[string]int{"served/x": 1})
	const huge = math.MaxInt64 / 2
	_, received := tree.Receive(room.UploadOpen{Path: "huge", Size: huge})
	for _, err := range []error{received, tree.CheckRoom(t.Context(), room.DiskCheck{Path: "new/folder", Bytes: huge})} {
		if err == nil || !strings.Contains(err.Error(), "the disk is full: 4.6 EB are needed") {
			t.Errorf("want a refusal with the size, got %v", err)
		}
	}
	if left, _ := os.ReadDir(filepath.Join(dir, "served")); len(left) != 1 {
		t.Errorf("want nothing left behind, got %v", left)
	}
	if err := tree.CheckRoom(t.Context(), room.DiskCheck{Path: "new/folder", Bytes: 1}); err != nil {
		t.Errorf("want room for a byte, got %v", err)
	}
}
