package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"
)

// The commits that later programs must keep working with.
const (
	FirstRelease  = "5d5547f"
	SecondRelease = "9b61309"
)

// ReleasedSource returns a folder with the files of a released commit. Without it in the git history, the test skips.
func ReleasedSource(t testing.TB, commit string) string {
	t.Helper()
	root := RepoRoot(t)
	git := Program(t, "git")
	if exec.CommandContext(t.Context(), git, "-C", root, "cat-file", "-e", commit+"^{commit}").Run() != nil {
		t.Skipf("needs the commit %s, which this copy lacks: it has no git history, or a shallow one", commit)
	}
	dir := filepath.Join(root, ".tools", "release-"+commit)
	makeOnce(t, dir, func(partial string) *exec.Cmd {
		const unpack = `mkdir -p "$3" && "$0" -C "$1" archive "$2" | tar -x -C "$3"`
		return exec.CommandContext(t.Context(), "sh", "-c", unpack, git, root, commit, partial)
	})
	return dir
}

// Released returns the path of the first release's sleap-rtc.
func Released(t testing.TB) string {
	t.Helper()
	return ReleasedAt(t, FirstRelease)
}

// ReleasedAt returns the path of sleap-rtc, built from [ReleasedSource].
func ReleasedAt(t testing.TB, commit string) string {
	t.Helper()
	source := ReleasedSource(t, commit)
	program := filepath.Join(source, "sleap-rtc")
	makeOnce(t, program, func(partial string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", partial, "./cmd/sleap-rtc")
		cmd.Dir = source
		return cmd
	})
	return program
}

// makeOnce has a command make something under another name, unless it is there from an earlier run.
func makeOnce(t testing.TB, path string, command func(partial string) *exec.Cmd) {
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
	cmd := command(path + ".partial")
	cmd.Env = startEnv
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("making %s: %v\n%s", path, err, out)
	}
	if err := os.Rename(path+".partial", path); err != nil {
		t.Fatal(err)
	}
}
