//go:build linux

// Package packaging_test installs sleap-rtc as a user would, away from the checkout.
package packaging_test

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func run(t *testing.T, dir string, env []string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Env = dir, env
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestInstall(t *testing.T) {
	git, root, clone := testenv.Program(t, "git"), testenv.RepoRoot(t), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		testenv.Missing(t, "needs a git checkout")
	}
	run(t, clone, nil, git, "clone", "-q", "file://"+root, ".")
	commit := run(t, clone, nil, git, "rev-parse", "HEAD")[:12]
	tag := strings.TrimSpace(run(t, clone, nil, git, "tag", "--points-at", "HEAD"))
	tryOut := func(t *testing.T, program string) {
		home := t.TempDir()
		got := run(t, home, testenv.Env(home), program, "--version")
		if !strings.Contains(got, commit) && (tag == "" || !strings.Contains(got, tag)) {
			t.Errorf("%s is not the version of commit %s", got, commit)
		}
		if got := run(t, home, testenv.Env(home), program, "demo"); !strings.Contains(got, "It matches") {
			t.Errorf("the demo said:\n%s", got)
		}
	}

	t.Run("from a git URL", func(t *testing.T) {
		bin := t.TempDir()
		// Stamping is back at its default, in case this machine turns it off.
		env := append(os.Environ(), "GOBIN="+bin, "GOFLAGS="+os.Getenv("GOFLAGS")+" -buildvcs=auto")
		run(t, clone, env, "go", "install", "./cmd/sleap-rtc")
		tryOut(t, filepath.Join(bin, "sleap-rtc"))
	})

	dist := t.TempDir()
	run(t, clone, append(os.Environ(), "DIST="+dist, "DEB=no"), "packaging/dist", "linux/"+runtime.GOARCH)
	wheels, _ := filepath.Glob(filepath.Join(dist, "*.whl"))
	if len(wheels) != 1 {
		t.Fatalf("want one wheel, got %v", wheels)
	}
	t.Run("with pip", func(t *testing.T) { tryOut(t, installWithPip(t, wheels[0])) })
	t.Run("with uv", func(t *testing.T) { tryOut(t, installWithUv(t, wheels[0])) })

	t.Run("from the archive", func(t *testing.T) {
		run(t, dist, nil, "sh", "-c", "sha256sum -c SHA256SUMS && tar -xf *.tar.gz --strip-components 1")
		program := filepath.Join(dist, "sleap-rtc")
		binary, err := elf.Open(program)
		if err != nil {
			t.Fatal(err)
		}
		defer binary.Close()
		if binary.Section(".interp") != nil || binary.Section(".symtab") != nil {
			t.Error("the binary is not static and stripped")
		}
		tryOut(t, program)
	})
}
