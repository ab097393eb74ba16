package proc

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestASweepPassesOverAProcessThatCannotBeRead(t *testing.T) {
	t.Parallel()
	environ := filepath.Join(t.TempDir(), "environ")
	if err := syscall.Mkfifo(environ, 0o600); err != nil {
		t.Fatal(err)
	}
	if text := readUnlessStuck(environ); text != nil {
		t.Fatalf("read %q from a pipe with no writer", text)
	}
	if err := os.WriteFile(environ, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, "the end of the stuck read", func() bool {
		_, known := stuck.Load(environ)
		return !known
	})
}
