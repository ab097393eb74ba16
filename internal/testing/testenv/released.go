package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"
)

// firstRelease is the commit that later programs must keep working with.
const firstRelease = "5d5547f"

// Released returns the path of the first release's sleap-rtc, built from this checkout's
// history. Without that history the test is skipped.
func Released(t testing.TB) string {
	t.Helper()
	git, tar, root := Program(t, "git"), Program(t, "tar"), RepoRoot(t)
	program := filepath.Join(root, ".tools", "test", "sleap-rtc-"+firstRelease)
	if err := os.MkdirAll(filepath.Dir(program), 0o755); err != nil {
		t.Fatal(err)
	}
	lock := flock.New(program + ".lock")
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Unlock() }()
	if _, err := os.Stat(program); err == nil {
		return program
	}

	run := func(dir, name string, args ...string) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir, cmd.Env = dir, startEnv
		return cmd.CombinedOutput()
	}
	source := t.TempDir()
	if out, err := run(root, git, "archive", "-o", filepath.Join(source, "source.tar"), firstRelease); err != nil {
		t.Skipf("needs commit %s in the checkout's history: %s", firstRelease, out)
	}
	out, err := run(source, tar, "-xf", "source.tar")
	if err == nil {
		out, err = run(source, "go", "build", "-ldflags=-s -w", "-o", program, "./cmd/sleap-rtc")
	}
	if err != nil {
		t.Fatalf("building the first release: %v\n%s", err, out)
	}
	return program
}
