//go:build linux

package released

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The first release sets up a lab and works in it. Then today's takes over the same home.
func TestWhatTheFirstReleaseStoredOpens(t *testing.T) {
	t.Parallel()
	host := netlab.Hosts(t, 1)[0]
	m := newMachine(t, host, host, testenv.Released(t), "SLEAP_RTC_SIGNALING_WS=ws://127.0.0.1:8080")
	mount := t.TempDir()
	relay := m.relay("--accounts")
	m.run(0, "a long password\n", "register", "user1")
	m.run(0, "", "room", "create", "lab", "--private")
	m.run(0, "", "room", "create-secret")
	m.run(0, "", "config", "add-mount", mount, "scratch")
	worker := m.worker()
	m.writeProject()
	m.run(3, "", "client", "run", "--", "sh", "-c", "echo out; echo err >&2; exit 3")
	m.want("model:", "train", "--config", "centroid.yaml", "--labels", "labels.slp", "--run-name", "m")
	m.run(0, "", "client", "run", "--detach", "--", "sh", "-c", "exec sleep 600")
	before := regexp.MustCompile(`job_\w+`).FindAllString(m.want("running", "client", "jobs"), -1)

	video := noise(96 << 20)
	m.write("video.bin", video)
	upload := m.start("client", "put", "video.bin")
	testenv.Eventually(t, "a part of the upload", func() bool {
		partials, _ := filepath.Glob(filepath.Join(mount, ".sleap-rtc-*"))
		info, err := os.Stat(strings.Join(partials, ""))
		return err == nil && info.Size() > 20<<20
	})
	upload.Kill()
	worker.Kill()
	relay.Stop()

	m.program = testenv.Binary(t)
	m.relay("--accounts")
	m.want("user1", "whoami")
	m.want("lab", "room", "list")
	m.run(0, "a long password\n", "login", "user1")
	m.worker()
	m.want(`"verified":true`, "client", "--json")
	m.want("scratch", "client")
	sleeper, training, failed := before[0], before[1], before[2]
	m.want("out\nerr\n", "client", "logs", failed)
	m.want("Epoch 1 done", "client", "logs", training)
	m.want("interrupted", "client", "jobs", sleeper)
	m.want("fetched:", "client", "fetch", training, "out")

	var moved struct{ Bytes int }
	line, _, _ := strings.Cut(m.want("bytes", "client", "put", "--json", "video.bin"), "\n")
	if err := json.Unmarshal([]byte(line), &moved); err != nil || moved.Bytes >= len(video) {
		t.Errorf("the upload began anew: %s", line)
	}
	m.home = mount
	m.wantFile("video.bin", video)
}
