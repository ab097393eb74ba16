package gpu

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAHungNvidiaSMIIsGivenUp(t *testing.T) {
	testenv.Long(t)
	dir := t.TempDir()
	testenv.Script(t, filepath.Join(dir, "nvidia-smi"), "for i in 1 2 3 4 5 6; do sleep 2; done; echo GPU-1")
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	if used := InUse(t.Context()); len(used) != 0 {
		t.Errorf("got %v, want no wait for the late answer", used)
	}
}
