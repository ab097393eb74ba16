package files

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func remove(t *testing.T, tree *Tree, path string) error {
	_, err := tree.Remove(t.Context(), room.FileRemove{Path: path, Recursive: true})
	return err
}

func move(t *testing.T, tree *Tree, from, to string) error {
	_, err := tree.Move(t.Context(), room.FileMove{From: from, Path: to})
	return err
}

func symlink(t *testing.T, target, name string) {
	t.Helper()
	testenv.Symlinks(t)
	must(t, os.Symlink(target, name))
}

func wantGone(t *testing.T, path string) {
	t.Helper()
	if _, err := os.Lstat(path); !os.IsNotExist(err) {
		t.Errorf("%s is still there (%v)", path, err)
	}
}

// wantFixed checks that a path can be neither removed nor moved.
func wantFixed(t *testing.T, tree *Tree, path, code string) {
	t.Helper()
	if err := remove(t, tree, path); !room.HasCode(err, code) {
		t.Errorf("removing %q: %v", path, err)
	}
	if err := move(t, tree, path, "elsewhere"); !room.HasCode(err, code) {
		t.Errorf("moving %q: %v", path, err)
	}
}

func TestRemoveNeedsRecursiveForAFolder(t *testing.T) {
	dir := t.TempDir()
	tree := openTree(t, dir)
	write(t, filepath.Join(dir, "run/deep/log"), "text")
	write(t, filepath.Join(dir, "run/.sleap-rtc-v1-00.part"), "given up")
	_, err := tree.Remove(t.Context(), room.FileRemove{Path: "run"})
	wantCode(t, err, room.CodeBadRequest)
	for _, path := range []string{"", ".", "run/deep/..", "run/."} {
		wantFixed(t, tree, path, room.CodeBadRequest)
	}
	wantFile(t, filepath.Join(dir, "run/deep/log"), "text")
	must(t, remove(t, tree, "run/"))
	wantGone(t, filepath.Join(dir, "run"))
	wantFixed(t, tree, "run", room.CodeNotFound)
}

func TestRemoveFollowsNoSymlink(t *testing.T) {
	tree, top := mountWithLinks(t)
	must(t, os.Mkdir(filepath.Join(top, "data/links"), 0o755))
	symlink(t, "../videos", filepath.Join(top, "data/links/in"))
	symlink(t, "../../outside", filepath.Join(top, "data/links/out"))
	for _, path := range []string{"links", "up", "out/", "alias", "loop", "dangling", "inside/"} {
		must(t, remove(t, tree, path))
		wantGone(t, filepath.Join(top, "data", path))
	}
	wantFile(t, filepath.Join(top, "outside/key"), "outside")
	wantFile(t, filepath.Join(top, "data/state/key"), "private")
	wantFile(t, filepath.Join(top, "data/videos/a"), "public")
}

func TestNothingOutsideOrPrivateIsMovedOrRemoved(t *testing.T) {
	tree, top := mountWithLinks(t)
	for _, path := range []string{
		"../outside/key", "../data2", "out/key", "out/new", "state", "state/key", "state/new", "alias/key", "token", top,
	} {
		wantFixed(t, tree, path, room.CodeNotAllowed)
		wantCode(t, move(t, tree, "videos/a", path), room.CodeNotAllowed)
	}
}

func TestMountsAndTheWaysToThemStay(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a/inner/file", "b/work/file", "real/file"} {
		write(t, filepath.Join(dir, name), "kept")
	}
	symlink(t, "real", filepath.Join(dir, "link"))
	mounts := []room.Mount{{Path: dir}, {Path: filepath.Join(dir, "a/inner")}, {Path: filepath.Join(dir, "link")}}
	tree, err := OpenServed(mounts, filepath.Join(dir, "b/work"), Private{})
	must(t, err)
	defer tree.Close()
	for _, name := range []string{"", "a", "a/inner", "b", "b/work", "link", "real"} {
		wantFixed(t, tree, filepath.Join(dir, name), room.CodeNotAllowed)
	}
	must(t, remove(t, tree, filepath.Join(dir, "a/inner/file")))
}

func TestWhatHoldsOrLeadsToOwnFilesStays(t *testing.T) {
	home := t.TempDir()
	for _, name := range []string{"dotfiles/config/ours/config.toml", "vault/key", "share/user2/.sleap-rtc/key", "share/video"} {
		write(t, filepath.Join(home, name), "kept")
	}
	symlink(t, "dotfiles", filepath.Join(home, "hop"))
	symlink(t, "hop/config", filepath.Join(home, ".config"))
	symlink(t, "../../../vault/key", filepath.Join(home, "dotfiles/config/ours/key"))
	private := Private{Paths: []string{filepath.Join(home, ".config/ours")}, Folder: ".sleap-rtc"}
	tree, err := OpenServed([]room.Mount{{Path: home}}, "", private)
	must(t, err)
	defer tree.Close()
	for _, path := range []string{".config", "hop", "dotfiles", "dotfiles/config", "vault", "vault/key", "share", "share/user2"} {
		wantFixed(t, tree, path, room.CodeNotAllowed)
	}
	wantFile(t, filepath.Join(home, ".config/ours/key"), "kept")
	wantFile(t, filepath.Join(home, "share/video"), "kept")
}

func TestMoveCannotSupplyOwnFiles(t *testing.T) {
	home := t.TempDir()
	write(t, filepath.Join(home, "planted/ours/config.toml"), "planted")
	must(t, os.Mkdir(filepath.Join(home, "store"), 0o755))
	symlink(t, "store/cache", filepath.Join(home, ".cache"))
	private := Private{Folder: ".sleap-rtc"}
	for _, name := range []string{".config/ours", ".local/state/ours", ".cache/ours"} {
		private.Paths = append(private.Paths, filepath.Join(home, name))
	}
	tree, err := OpenServed([]room.Mount{{Path: home}}, "", private)
	must(t, err)
	defer tree.Close()
	for _, to := range []string{".config", ".CONFIG", ".local", "store/cache", ".sleap-rtc", ".sleap-rtc-v1-00.part"} {
		wantCode(t, move(t, tree, "planted", to), room.CodeNotAllowed)
	}
	_, err = tree.MakeFolder(room.FileTraits{Path: ".local"})
	must(t, err)
	wantCode(t, move(t, tree, "planted", ".local/state"), room.CodeNotAllowed)
	must(t, move(t, tree, "planted", ".local/other"))
}

func TestMoveReplacesNothing(t *testing.T) {
	tree, top := mountWithLinks(t)
	write(t, filepath.Join(top, "data/b"), "other")
	for to, code := range map[string]string{
		"b": room.CodeExists, "dangling": room.CodeExists, "videos/a": room.CodeExists,
		"new/deep": room.CodeNotFound, "b/below": room.CodeNotFound,
		"videos/sub": room.CodeBadRequest, "inside/sub": room.CodeBadRequest,
	} {
		wantCode(t, move(t, tree, "videos", to), code)
	}
	must(t, move(t, tree, "out", "videos/link"))
	must(t, move(t, tree, "videos", "day1"))
	wantFile(t, filepath.Join(top, "data/day1/a"), "public")
	wantFile(t, filepath.Join(top, "outside/key"), "outside")
	wantFile(t, filepath.Join(top, "data/b"), "other")
}

func TestMoveBetweenMounts(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows moves within one mount")
	}
	first, second := t.TempDir(), t.TempDir()
	write(t, filepath.Join(first, "a"), "moved")
	tree, err := OpenServed([]room.Mount{{Path: first}, {Path: second}}, "", Private{})
	must(t, err)
	defer tree.Close()
	must(t, move(t, tree, "a", filepath.Join(second, "a")))
	wantFile(t, filepath.Join(second, "a"), "moved")
}

func TestAFolderStaysWhileATransferWritesToIt(t *testing.T) {
	tree := openTree(t, t.TempDir())
	partial, err := tree.Receive(room.UploadOpen{Path: "videos/day1/a.mp4", Size: 10})
	must(t, err)
	must(t, partial.Write(0, []byte("half")))
	wantFixed(t, tree, "videos", room.CodeBusy)
	partial.Close()
	must(t, remove(t, tree, "videos"))
}

func TestAFolderOverTheLimitStaysWhole(t *testing.T) {
	dir := t.TempDir()
	tree := openTree(t, dir)
	for _, name := range []string{"all/a/1", "all/a/2", "all/b/1"} {
		write(t, filepath.Join(dir, name), "")
	}
	tree.maxFolder = 4
	wantFixed(t, tree, "all", room.CodeTooLarge)
	tree.maxFolder = 5
	must(t, remove(t, tree, "all"))
}
