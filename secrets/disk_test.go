package secrets

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAWriteReachesTheFileBehindLinks(t *testing.T) {
	testenv.NotOnWindows(t, "Windows takes .. from a path before it follows the links")
	t.Chdir(t.TempDir())
	err := errors.Join(
		os.MkdirAll("dotfiles/sleap", 0o700),
		os.WriteFile("dotfiles/real", []byte("old"), 0o600),
		os.Symlink("real", "dotfiles/sleap/broken"),
		os.Symlink(filepath.FromSlash("../real"), "dotfiles/sleap/second"),
		os.Symlink("second", "dotfiles/sleap/first"),
		os.Symlink("loop", "loop"),
		os.Symlink(filepath.FromSlash("dotfiles/sleap"), "linked"),
	)
	if err != nil {
		t.Fatal(err)
	}
	for path, file := range map[string]string{
		"linked/first":  "dotfiles/real",
		"linked/broken": "dotfiles/sleap/broken",
		"loop":          "loop",
	} {
		if err := writeAtomic(path, []byte(path), 0o600, os.Rename); err != nil {
			t.Fatal(err)
		}
		if got, err := os.ReadFile(file); err != nil || string(got) != path {
			t.Errorf("after a write to %s, %s has %q: %v", path, file, got, err)
		}
	}
}
