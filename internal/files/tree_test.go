package files

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t testing.TB, err error, code string) {
	t.Helper()
	if !room.HasCode(err, code) {
		t.Errorf("got error %v, want the code %s", err, code)
	}
}

func write(t testing.TB, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(content), 0o644))
}

func wantFile(t testing.TB, path, content string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != content {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, content)
	}
}

func openTree(t testing.TB, dir string, private ...string) *Tree {
	t.Helper()
	tree, err := OpenServed([]room.Mount{{Path: dir}}, "", Private{Paths: private})
	must(t, err)
	t.Cleanup(tree.Close)
	return tree
}

func put(t testing.TB, tree *Tree, path, content string, replace bool) error {
	t.Helper()
	_, err := tree.Put(t.Context(), room.FilePut{Path: path, Data: []byte(content), SHA256: Sum([]byte(content)), Replace: replace})
	return err
}

// mountWithLinks returns a mount that holds a private folder, and links to it and to the outside.
func mountWithLinks(t testing.TB) (tree *Tree, top string) {
	t.Helper()
	testenv.Symlinks(t)
	top, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	mount := filepath.Join(top, "data")
	write(t, filepath.Join(top, "outside/key"), "outside")
	write(t, filepath.Join(top, "data2/key"), "outside")
	write(t, filepath.Join(mount, "state/key"), "private")
	write(t, filepath.Join(mount, "videos/a"), "public")
	for link, target := range map[string]string{
		"up": "..", "out": filepath.Join(top, "outside"), "alias": "state", "loop": "loop",
		"dangling": "../outside/new", "unborn": "token", "inside": filepath.Join(mount, "videos"),
	} {
		must(t, os.Symlink(target, filepath.Join(mount, link)))
	}
	return openTree(t, mount, filepath.Join(mount, "state"), filepath.Join(mount, "token")), top
}

var forbidden = []string{
	"../outside/key", "../data2/key", "videos/../../outside/key", "up/outside/key", "out/key", "out/new/deep", "dangling", "loop",
	"state", "state/key", "state/new", "alias/key", "up/data/state/key", "token", "unborn", ".sleap-rtc-v1-00.part",
}

func TestOutsideAndPrivatePathsAreRefused(t *testing.T) {
	tree, top := mountWithLinks(t)
	for _, path := range append(forbidden, filepath.Join(top, "outside/key")) {
		_, statErr := tree.Stat(path)
		_, openErr := tree.OpenFile(path)
		_, listErr := tree.List(room.ListRequest{Path: path})
		_, mkdirErr := tree.MakeFolder(room.FileTraits{Path: path})
		_, fromErr := tree.Link(room.FileLink{From: path, Path: "linked"})
		_, toErr := tree.Link(room.FileLink{From: "videos/a", Path: path})
		for i, err := range []error{statErr, openErr, listErr, mkdirErr, fromErr, toErr, put(t, tree, path, "new", true)} {
			if !room.HasCode(err, room.CodeNotAllowed) {
				t.Errorf("request %d for %s: %v", i, path, err)
			}
		}
	}
	wantFile(t, filepath.Join(top, "outside/key"), "outside")
	wantFile(t, filepath.Join(top, "data/state/key"), "private")
	must(t, put(t, tree, "inside/b", "new", false))
	wantFile(t, filepath.Join(top, "data/videos/b"), "new")
	if got := names(t, tree, "."); !slices.Equal(got, []string{"inside", "videos"}) {
		t.Errorf("listed %q", got)
	}
}

func TestHardLinkToPrivateFileIsRefused(t *testing.T) {
	dir, private := t.TempDir(), filepath.Join(t.TempDir(), "credentials.json")
	write(t, private, "private")
	must(t, os.Link(private, filepath.Join(dir, "copy")))
	_, err := openTree(t, dir, private).OpenFile("copy")
	wantCode(t, err, room.CodeNotAllowed)
}

func TestMalformedRequests(t *testing.T) {
	tree := openTree(t, t.TempDir())
	for _, path := range []string{"a\x00b", strings.Repeat("./", 2048) + "a"} {
		_, err := tree.Stat(path)
		wantCode(t, err, room.CodeBadRequest)
	}
	_, err := tree.Stat(strings.Repeat("./", 2048))
	must(t, err)
	_, err = tree.List(room.ListRequest{Offset: -1})
	wantCode(t, err, room.CodeBadRequest)
	_, err = tree.Receive(room.UploadOpen{Path: "a", Size: -1})
	wantCode(t, err, room.CodeBadRequest)
	if _, err := Open(filepath.Join(t.TempDir(), "missing")); err == nil {
		t.Error("a missing mount was opened")
	}
}

func names(t *testing.T, tree *Tree, path string) (all []string) {
	t.Helper()
	for more := true; more; {
		page, err := tree.List(room.ListRequest{Path: path, Offset: len(all)})
		must(t, err)
		more = page.More
		if len(page.Entries) > maxPage {
			t.Fatalf("a page of %d entries", len(page.Entries))
		}
		for _, e := range page.Entries {
			all = append(all, e.Name)
		}
	}
	return all
}

func TestLargeFolderIsListedInPages(t *testing.T) {
	dir := t.TempDir()
	tree, want := openTree(t, dir), []string{"zoo"}
	must(t, os.Mkdir(filepath.Join(dir, "zoo"), 0o755))
	for i := range 1002 {
		want = append(want, fmt.Sprintf("%c%04d", "vV"[i%2], i))
		write(t, filepath.Join(dir, want[i+1]), "")
		// The second listing must not come from the first.
		if i >= 1000 && !slices.Equal(names(t, tree, "."), want) {
			t.Errorf("the listing of %d entries is wrong", len(want))
		}
	}
	if page, err := tree.List(room.ListRequest{}); err != nil || len(page.Entries) != 1000 {
		t.Errorf("a page has %d entries: %v", len(page.Entries), err)
	}
}

func TestAPageOfLongNamesIsShorter(t *testing.T) {
	dir := t.TempDir()
	const length = 200
	for i := range 64<<10/length + 1 {
		write(t, filepath.Join(dir, fmt.Sprintf("%0*d", length, i)), "")
	}
	if page, err := openTree(t, dir).List(room.ListRequest{}); err != nil || !page.More || len(page.Entries) != 64<<10/length {
		t.Errorf("%d entries, more: %v, %v", len(page.Entries), page.More, err)
	}
}

func TestAFolderOverTheLimitIsRefused(t *testing.T) {
	tree, _ := mountWithLinks(t)
	testenv.Lower(t, &tree.maxFolder, 1_000_000, 3)
	_, err := tree.List(room.ListRequest{})
	wantCode(t, err, room.CodeTooLarge)
}

func FuzzRemotePath(f *testing.F) {
	for _, path := range append(forbidden, "videos/a", "inside/a", "", "/", `..\outside\key`) {
		f.Add(path)
	}
	tree, top := mountWithLinks(f)
	f.Fuzz(func(t *testing.T, path string) {
		located, _, err := tree.Locate(path)
		if err != nil && !errors.As(err, new(*room.Error)) {
			t.Fatalf("%q: an error without a code: %v", path, err)
		}
		if err == nil && (!within(filepath.Join(top, "data"), located) || within(filepath.Join(top, "data/state"), located)) {
			t.Fatalf("%q leads to %s", path, located)
		}
		if file, err := tree.OpenFile(path); err == nil {
			must(t, file.Close())
			wantFile(t, file.Name(), "public")
		}
	})
}
