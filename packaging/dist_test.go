//go:build linux

package packaging_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// unstampedGo stands in for the go command outside a git clone. TestInstall has the real one.
const unstampedGo = `#!/bin/sh
while [ "$1" != -o ]; do shift; done
printf '#!/bin/sh\necho sleap-rtc version devel\n' >"$2"
chmod +x "$2"
`

func TestNoReleaseIsMadeWithoutAVersion(t *testing.T) {
	bin, dist := t.TempDir(), t.TempDir()
	if err := os.WriteFile(filepath.Join(bin, "go"), []byte(unstampedGo), 0o700); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "./dist", "linux/amd64")
	cmd.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"), "DIST="+dist)
	said, err := cmd.CombinedOutput()
	if err == nil || !strings.Contains(string(said), "would not know its version") {
		t.Errorf("want a refusal that names the version, got %v: %s", err, said)
	}
	if made, _ := os.ReadDir(dist); len(made) > 0 {
		t.Errorf("want no files, got %v", made)
	}
}
