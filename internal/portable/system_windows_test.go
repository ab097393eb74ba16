package portable

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func writeIn(t *testing.T, dir, name string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(name), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFileThatIsBrieflyHeldIsOpened(t *testing.T) {
	file := writeIn(t, t.TempDir(), "config.toml")
	testenv.HoldBriefly(t, file)
	f, err := Open(file)
	if err != nil {
		t.Fatal(err)
	}
	_ = f.Close()
}

func TestWindowsGivesTheRealPathInItsUsualForm(t *testing.T) {
	file := writeIn(t, t.TempDir(), "Mäuse.mp4")
	want, _ := filepath.EvalSymlinks(file)
	if got, err := finalPath(strings.ToLower(file)); err != nil || !strings.EqualFold(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
	if _, err := RealPath(file + "x"); !os.IsNotExist(err) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestAJunctionIsFollowed(t *testing.T) {
	testenv.NotOnWine(t, "it makes no junctions")
	target, _ := filepath.EvalSymlinks(t.TempDir())
	file := writeIn(t, target, "v.mp4")
	junction := filepath.Join(t.TempDir(), "videos")
	if out, err := exec.CommandContext(t.Context(), "cmd", "/c", "mklink", "/J", junction, target).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for given, want := range map[string]string{junction: target, filepath.Join(junction, "v.mp4"): file} {
		if got, err := RealPath(given); err != nil || got != want {
			t.Errorf("%s leads to %q (%v), want %s", given, got, err, want)
		}
	}
}

func TestARenameWaitsForAFileToBeClosed(t *testing.T) {
	dir := t.TempDir()
	from, to := writeIn(t, dir, "new"), writeIn(t, dir, "old")
	reader, err := os.Open(to)
	if err != nil {
		t.Fatal(err)
	}
	if err := Rename(from, to); !IsHeld(err) {
		t.Errorf("got %v, want the error for an open file", err)
	}
	err = Patiently(to, func() error {
		defer func() { _ = reader.Close() }()
		return os.Rename(from, to)
	})
	if err != nil {
		t.Errorf("after the file was closed: %v", err)
	}
}
