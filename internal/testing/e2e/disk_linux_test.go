package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestAFullDiskIsMetBeforeAnythingTravels(t *testing.T) {
	testenv.Root(t)
	small, laptop := t.TempDir(), t.TempDir()
	if err := syscall.Mount("tmpfs", small, "tmpfs", 0, "size=3m"); err != nil {
		testenv.Missing(t, "needs to mount a tmpfs: %v", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(small, syscall.MNT_DETACH) })
	u := newRelayUser(t, "SLEAP_RTC_ROOM=lab")
	_, relay := u.startRelay()
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	u.start("worker", "--name", "gpu1", "--mount", small, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"))
	u.awaitWorker(relay, "lab")

	config := filepath.Join(t.TempDir(), "a.yaml")
	if err := os.WriteFile(config, []byte("model_config: {head_configs: {centroid: {}}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	// Either of these would fit by itself.
	filesWrite(t, filepath.Join(laptop, "a.slp"), 2<<20)
	filesWrite(t, filepath.Join(laptop, "b.slp"), 2<<20)
	there := []string{"there.slp", "there.mp4", "best.ckpt"}
	for _, name := range there {
		filesWrite(t, filepath.Join(small, name), 1)
	}
	train := []string{"train", "--config", config, "--labels"}
	for want, args := range map[string][]string{
		"the disk is full: 4.2 MB are needed":     {"client", "put", laptop, "day"},
		"the disk is full: 52 MB are needed":      append(train, filepath.Join(laptop, "a.slp")),
		"the results need at least 50 MB":         append(train, "there.slp"),
		"the results need at least 5.0 MB":        {"track", "--data-path", "there.mp4", "--model-paths", small},
		"worker gpu1 has 3.1 MB free in " + small: {"doctor"},
	} {
		p := u.start(args...)
		code := p.Wait(t)
		if said := p.Stdout.String() + p.Stderr.String(); code != 1 || !strings.Contains(said, want) {
			t.Errorf("%v: want exit code 1 and %q, got %d and %s", args, want, code, said)
		}
	}
	if left, _ := os.ReadDir(small); len(left) != len(there) {
		t.Errorf("want nothing new on the disk, got %v", left)
	}
}
