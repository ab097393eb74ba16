package released

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestThePublicPackagesOnlyGrow(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("needs bash")
	}
	root := testenv.RepoRoot(t)
	apidiff := func(dir string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), filepath.Join(root, ".ci", "tool"), append([]string{"apidiff"}, args...)...)
		var complaint strings.Builder
		cmd.Dir, cmd.Stderr = dir, &complaint
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("apidiff %v: %v\n%s", args, err, &complaint)
		}
		return string(out)
	}
	for _, commit := range []string{testenv.FirstRelease, testenv.SecondRelease} {
		released := testenv.ReleasedSource(t, commit)
		for _, name := range []string{"peer", "handshake", "secrets", "signaling", "signaling/relay"} {
			exported := filepath.Join(t.TempDir(), "api")
			apidiff(released, "-w", exported, "./"+name)
			if breaks := apidiff(root, "-incompatible", exported, "./"+name); breaks != "" {
				t.Errorf("package %s breaks programs that were written for %s:\n%s", name, commit, breaks)
			}
		}
	}
}
