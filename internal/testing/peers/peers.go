// Package peers runs the real programs that sleap-rtc works with. They weigh
// gigabytes, so its tests run only under `task peers`, which installs them into
// the user's cache. They run in network namespaces that reach nothing else.
package peers

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gofrs/flock"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// Offline keeps sleap-nn from W&B and from the hubs that have pretrained weights.
var Offline = []string{"WANDB_MODE=disabled", "HF_HUB_OFFLINE=1", "OMP_NUM_THREADS=1", "MPLBACKEND=agg"}

// Wanted skips a test unless it runs under `task peers`.
func Wanted(t testing.TB) {
	t.Helper()
	if os.Getenv("SLEAP_RTC_TEST_PEERS") == "" {
		t.Skip("needs the real programs; run `task peers`")
	}
}

// Install returns the bin folder of a virtual environment that has the requirements.
func Install(t testing.TB, name string, requirements ...string) (bin string) {
	t.Helper()
	Wanted(t)
	cache, err := os.UserCacheDir()
	must(t, err)
	dir := filepath.Join(cache, "sleap-rtc-peers", name)
	must(t, os.MkdirAll(dir, 0o755))
	lock := flock.New(dir + ".lock")
	must(t, lock.Lock())
	defer func() { _ = lock.Unlock() }()

	bin = filepath.Join(dir, "bin")
	stamp, want := filepath.Join(dir, "installed"), strings.Join(requirements, "\n")
	if have, _ := os.ReadFile(stamp); string(have) == want {
		return bin
	}
	t.Logf("installing %v into %s", requirements, dir)
	for _, argv := range [][]string{
		{"python3", "-m", "venv", dir},
		append([]string{filepath.Join(bin, "pip"), "install", "--quiet"}, requirements...),
	} {
		if out, err := exec.CommandContext(t.Context(), argv[0], argv[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", argv, err, out)
		}
	}
	must(t, os.WriteFile(stamp, []byte(want), 0o644))
	return bin
}

// SleapNN returns the bin folder that has the real sleap-nn, and a Python with sleap-io.
func SleapNN(t testing.TB) (bin string) {
	t.Helper()
	return Install(t, "sleap-nn", "sleap-nn==0.3.5", "torch", "torchvision")
}

// Shapes returns the command line of testdata/peers/shapes.py, which makes data and judges predictions.
func Shapes(t testing.TB, args ...string) []string {
	t.Helper()
	script := filepath.Join(testenv.RepoRoot(t), "testdata", "peers", "shapes.py")
	return append([]string{filepath.Join(SleapNN(t), "python"), script}, args...)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
