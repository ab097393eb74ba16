package nn

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAQueuedJobFollowsAnUpgradeBySymlink(t *testing.T) {
	testenv.NotOnWindows(t, "no first line names a program's Python")
	dir := t.TempDir()
	python := filepath.Join(dir, "new", "python")
	err := errors.Join(
		os.Mkdir(filepath.Dir(python), 0o700),
		os.WriteFile(python, nil, 0o700),
		os.WriteFile(filepath.Join(dir, "new", "sleap-nn"), []byte("#!"+python+"\n"), 0o700),
		os.Symlink("new", filepath.Join(dir, "current")),
	)
	if err != nil {
		t.Fatal(err)
	}
	p := &Plan{Program: filepath.Join(dir, "current", "sleap-nn"), Python: filepath.Join(dir, "removed", "python")}
	p.followUpgrade()
	if p.Python != python {
		t.Errorf("the job would run %s, want %s", p.Python, python)
	}
}
