package testenv

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

const module = "github.com/sleap-rtc/sleap-rtc"

// startEnv and startDir are taken before any test moves HOME or changes
// folder, either of which would cost the go command its caches.
var (
	startEnv    = os.Environ()
	startDir, _ = os.Getwd()
)

var built struct {
	sync.Mutex
	paths map[string]string
}

// Binary returns the path of sleap-rtc, built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	return Build(t, "cmd/sleap-rtc")
}

// RepoRoot returns the top folder of this checkout.
func RepoRoot(t testing.TB) string {
	t.Helper()
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above %s", startDir)
	return ""
}

// Build compiles the main package at pkg, relative to the top of the checkout,
// and returns the program's path. Test processes share one output folder, so a
// program that is up to date is not linked again.
func Build(t testing.TB, pkg string) string {
	t.Helper()
	built.Lock()
	defer built.Unlock()
	if program, ok := built.paths[pkg]; ok {
		return program
	}
	root := RepoRoot(t)
	dir := filepath.Join(root, ".tools", "test")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Unlock() }()

	program := filepath.Join(dir, path.Base(pkg))
	if Windows {
		program += ".exe"
	}
	if Wine() { // There is no go command here.
		if _, err := os.Stat(program); err != nil {
			t.Fatalf("%v; run this test through .ci/windows, which must build %s", err, pkg)
		}
		return program
	}
	cmd := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s -w", "-o", program, module+"/"+pkg)
	cmd.Dir, cmd.Env = root, startEnv
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("building %s: %v\n%s", pkg, err, out)
	}
	if built.paths == nil {
		built.paths = map[string]string{}
	}
	built.paths[pkg] = program
	return program
}

// Env returns an environment for a sleap-rtc process: home as its HOME, ICE
// held to loopback, and none of the caller's own settings. Later entries, such
// as those in extra, win.
func Env(home string, extra ...string) []string {
	env := append(HomeEnv(home), "SLEAP_RTC_ICE_INTERFACE=loopback")
	for _, entry := range startEnv {
		switch name, _, _ := strings.Cut(strings.ToUpper(entry), "="); name {
		case "PATH", "TMPDIR", "SYSTEMROOT", "TEMP", "TMP":
			env = append(env, entry)
		}
	}
	return append(env, extra...)
}
