//go:build unix

package gpu

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAHungNvidiaSMIIsGivenUp(t *testing.T) {
	testenv.Long(t)
	dir := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\nfor i in 1 2 3 4 5 6; do %s 2; done\necho GPU-1\n", testenv.Program(t, "sleep"))
	if err := os.WriteFile(filepath.Join(dir, "nvidia-smi"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	if used := InUse(t.Context()); len(used) != 0 {
		t.Errorf("got %v, want no wait for the late answer", used)
	}
}
