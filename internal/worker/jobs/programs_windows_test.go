package jobs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestAnAllowedProgramHasAllItsNamesAndIsAskedForUTF8(t *testing.T) {
	t.Setenv("PYTHONIOENCODING", "")
	if err := os.Unsetenv("PYTHONIOENCODING"); err != nil {
		t.Fatal(err)
	}
	cmd := filepath.Join(os.Getenv("SYSTEMROOT"), "System32", "cmd.exe")
	b := newBench(t, func(cfg *Config) { cfg.Allow = []string{cmd} })
	for _, name := range []string{cmd, "cmd", "CMD.EXE"} {
		id := b.submit(room.JobSpec{Kind: room.JobRun, Argv: []string{name, "/c", "echo", "%PYTHONIOENCODING%"}})
		b.ends(id, room.Succeeded)
		if got := strings.TrimSpace(b.text(id, room.Stdout)); got != "utf-8" {
			t.Errorf("%s printed the encoding %q", name, got)
		}
	}
}
