// Package released holds today's program to what earlier releases promised, by
// building them from the git history and running both together.
package released

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// First is the commit of the first release.
const First = "5d5547f"

// Source returns a folder with the files of a commit. Without that in the git history, the test skips.
func Source(t testing.TB, commit string) string {
	t.Helper()
	root := testenv.RepoRoot(t)
	git := testenv.Program(t, "git")
	if exec.CommandContext(t.Context(), git, "-C", root, "cat-file", "-e", commit+"^{commit}").Run() != nil {
		t.Skipf("needs the commit %s, which this copy lacks: it has no git history, or a shallow one", commit)
	}
	dir := filepath.Join(root, ".tools", "release-"+commit)
	once(t, dir, func(partial string) *exec.Cmd {
		return exec.Command("sh", "-c", `mkdir -p "$3" && "$0" -C "$1" archive "$2" | tar -x -C "$3"`, git, root, commit, partial)
	})
	return dir
}

// Binary returns the path of sleap-rtc as of a commit.
func Binary(t testing.TB, commit string) string {
	t.Helper()
	source := Source(t, commit)
	program := filepath.Join(source, "sleap-rtc")
	once(t, program, func(partial string) *exec.Cmd {
		cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", partial, "./cmd/sleap-rtc")
		cmd.Dir = source
		return cmd
	})
	return program
}

// once has a command make something under another name, unless it is there from an earlier run.
func once(t testing.TB, path string, command func(partial string) *exec.Cmd) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Unlock() }()
	if _, err := os.Stat(path); err == nil {
		return
	}
	if out, err := command(path + ".partial").CombinedOutput(); err != nil {
		t.Fatalf("making %s: %v\n%s", path, err, out)
	}
	if err := os.Rename(path+".partial", path); err != nil {
		t.Fatal(err)
	}
}
