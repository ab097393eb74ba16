package e2e

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// filesRoom is a relay and a worker that serves dir, as real processes.
func filesRoom(t *testing.T, dir string) (u relayUser, worker *testenv.Process) {
	t.Helper()
	u = newRelayUser(t, "SLEAP_RTC_ROOM=lab")
	_, relay := u.startRelay()
	u.env = append(u.env, "SLEAP_RTC_SIGNALING_WS="+relay)
	worker = u.start("worker", "--name", "gpu1", "--mount", dir)
	u.awaitWorker(relay, "lab")
	return u, worker
}

func filesWrite(t *testing.T, path string, size int) []byte {
	t.Helper()
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return data
}

func filesWant(t *testing.T, path string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s has the wrong content: %d bytes of %d, %v", path, len(got), len(want), err)
	}
}

// filesAwaitFirstBlock returns once the partial file in dir starts with the first MiB of data.
func filesAwaitFirstBlock(t *testing.T, dir string, data []byte) {
	t.Helper()
	block := make([]byte, 1<<20)
	testenv.Eventually(t, "the first block", func() bool {
		partials, _ := filepath.Glob(filepath.Join(dir, ".sleap-rtc-*"))
		for _, partial := range partials {
			if f, err := os.Open(partial); err == nil {
				_, _ = f.ReadAt(block, 0)
				_ = f.Close()
			}
		}
		return bytes.HasPrefix(data, block)
	})
}

func TestTransferResumesAfterKill(t *testing.T) {
	for _, name := range []string{"put client", "put worker", "get client"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			verb, victim, _ := strings.Cut(name, " ")
			from, to := t.TempDir(), t.TempDir()
			mount := map[string]string{"put": to, "get": from}[verb]
			u, worker := filesRoom(t, mount)
			data := filesWrite(t, filepath.Join(from, "video"), 48<<20)
			args := []string{"client", verb, "--json", filepath.Join(from, "video"), filepath.Join(to, "video")}

			first := u.start(args...)
			filesAwaitFirstBlock(t, to, data)
			if victim == "worker" {
				worker.Kill()
			}
			first.Kill()
			if _, err := os.Stat(filepath.Join(to, "video")); err == nil {
				t.Fatal("the file has its name already")
			}
			if victim == "worker" {
				u.start("worker", "--name", "gpu1", "--mount", mount)
				testenv.Eventually(t, "the new worker", func() bool { return u.start("client").Wait(t) == 0 })
			}

			var moved transfer.Moved
			if err := json.Unmarshal([]byte(u.run(args...)), &moved); err != nil || moved.Bytes >= int64(len(data)) {
				t.Errorf("the second run moved %+v: %v", moved, err)
			}
			filesWant(t, filepath.Join(to, "video"), data)
		})
	}
}

func TestTransferToFullDisk(t *testing.T) {
	t.Parallel()
	testenv.Root(t)
	top := t.TempDir()
	small := filepath.Join(top, "small")
	if err := os.Mkdir(small, 0o755); err != nil {
		t.Fatal(err)
	}
	mount := exec.CommandContext(t.Context(), testenv.Program(t, "mount"), "-t", "tmpfs", "-o", "size=1m", "tmpfs", small)
	if out, err := mount.CombinedOutput(); err != nil {
		testenv.Missing(t, "needs to mount a tmpfs: %s", out)
	}
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", small).Run() }) //nolint:noctx // The test's context has ended.
	u, _ := filesRoom(t, top)
	source, target := filepath.Join(top, "video"), filepath.Join(small, "video")
	filesWrite(t, source, 4<<20)
	old := filesWrite(t, target, 100)
	for _, verb := range []string{"put", "get"} {
		p := u.start("client", verb, "--force", source, target)
		if code := p.Wait(t); code != 1 || !strings.Contains(p.Stderr.String(), "the disk is full") {
			t.Errorf("%s: exit code %d: %s", verb, code, p.Stderr.String())
		}
		filesWant(t, target, old)
		if left, _ := os.ReadDir(small); len(left) != 1 {
			t.Errorf("%s left %v", verb, left)
		}
	}
}

// Clusters often mount one home at two paths.
func TestOwnFilesAreRefusedThroughABindMount(t *testing.T) {
	t.Parallel()
	home, alias := t.TempDir(), t.TempDir()
	script := `mount --bind "$HOME" "$1" && echo notes >"$HOME/notes" && "$0" room create-secret --shared >/dev/null || exit
"$0" worker --mount "$1" &
trap "kill $!; wait" EXIT
for _ in $(seq 600); do "$0" client get notes "$HOME/copy" 2>/dev/null && break; sleep 0.1; done
"$0" client get .sleap-rtc/room-secrets/lab "$HOME/stolen"
"$0" client put "$HOME/notes" .config/sleap-rtc/config.toml
true`
	cmd := netlab.Hosts(t, 1)[0].Command(t.Context(), "unshare", "--mount", "sh", "-c", script, testenv.Binary(t), alias)
	cmd.Env = testenv.Env(home, "SLEAP_RTC_ROOM=lab")
	out, err := cmd.CombinedOutput()
	_, missing := os.Stat(filepath.Join(home, "copy"))
	if err != nil || missing != nil || bytes.Count(out, []byte("never served")) != 2 {
		t.Errorf("%v, %v:\n%s", err, missing, out)
	}
}
