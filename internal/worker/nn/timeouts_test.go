package nn

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// hangingProgram returns a program that outlasts the limit, which is lowered until the test ends.
func hangingProgram(t *testing.T, limit *time.Duration, documented time.Duration) string {
	t.Helper()
	t.Cleanup(testenv.Lower(t, limit, documented, 50*time.Millisecond))
	return testenv.Script(t, filepath.Join(t.TempDir(), "hangs"), "sleep 20; echo sleap-nn 9.9.9; exit 3")
}

func TestASleapNNThatHangsHasNoVersion(t *testing.T) {
	cmd := proc.Command{Path: hangingProgram(t, &versionTimeout, 3*time.Minute), Env: os.Environ()}
	if version := askVersion(t.Context(), cmd); version != "" {
		t.Errorf("it was waited for, and said %q", version)
	}
}

func TestARelinkingThatHangsFails(t *testing.T) {
	python := hangingProgram(t, &relinkTimeout, 5*time.Minute)
	locate := func(path string) (string, fs.FileInfo, error) {
		info, _ := os.Stat(path)
		return path, info, nil
	}
	dir := filepath.Dir(python)
	request := room.LabelsRelink{Path: python, Output: filepath.Join(dir, "new.slp")}
	_, err := Relink(t.Context(), request, Site{Locate: locate, Dir: dir, Install: Installation{Python: python}}, os.Environ())
	if !room.HasCode(err, room.CodeFailed) || !strings.Contains(err.Error(), "did not finish in 50ms") {
		t.Errorf("got %v", err)
	}
}
