//go:build linux

package released

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The second release leaves invitations, a batch with its receipts, claimed uploads, and jobs that run and wait.
func TestWhatTheSecondReleaseStoredOpens(t *testing.T) {
	t.Parallel()
	host := netlab.Hosts(t, 1)[0]
	second := testenv.ReleasedAt(t, testenv.SecondRelease)
	node := newMachine(t, host, host, second, "SLEAP_RTC_SIGNALING_WS=ws://127.0.0.1:8080")
	laptop := newMachine(t, host, host, second, "SLEAP_RTC_SIGNALING_WS=", "SLEAP_RTC_ROOM=")
	mount := t.TempDir()
	node.relay()
	node.run(0, "", "room", "create-secret")
	worker := node.worker("--mount", mount, "--max-jobs", "1")
	invitation := regexp.MustCompile(`sleap-rtc-invite1-\w+`).FindString(node.run(0, "", "room", "invite"))
	laptop.run(0, invitation, "room", "accept")

	laptop.writeProject()
	laptop.write("day/a.mp4", []byte("a"))
	laptop.write("day/b.mp4", []byte("b"))
	laptop.want("model:", "train", "--config", "centroid.yaml", "--labels", "labels.slp", "--run-name", "m")
	track := []string{"track", "--data-path", "day", "-m", "models/m"}
	batch := laptop.jobOf(track...)
	gate := filepath.Join(mount, "gate")
	const untilTheGate = "echo before; until [ -e gate ]; do sleep 0.1; done; echo after"
	running := laptop.jobOf("client", "run", "-d", "--", "sh", "-c", untilTheGate)
	queued := laptop.jobOf("track", "-d", "--data-path", "clip.mp4", "-m", "models/m")
	testenv.Eventually(t, "the job's start", func() bool {
		return strings.Contains(laptop.run(0, "", "client", "logs", running), "before")
	})
	uploads, _ := filepath.Glob(filepath.Join(mount, "uploads", "*", "*.mp4"))
	worker.Kill()

	node.program = testenv.Binary(t)
	laptop.program = testenv.Binary(t)
	node.worker("--mount", mount, "--max-jobs", "1")
	laptop.want("queued", "jobs", queued)
	if err := os.WriteFile(gate, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	laptop.want("before\nafter\n", "logs", "-f", running)
	laptop.want("succeeded", "wait", queued)
	laptop.want("fetched: out/b.predictions.slp", "fetch", batch, "out")
	laptop.want("2 of 2 videos tracked (2 before)", track...)
	if now, _ := filepath.Glob(filepath.Join(mount, "uploads", "*", "*.mp4")); len(uploads) != 3 || len(now) != 3 {
		t.Errorf("the uploads were %v and are %v; want the same three", uploads, now)
	}
	newcomer := newMachine(t, host, host, testenv.Binary(t), "SLEAP_RTC_SIGNALING_WS=", "SLEAP_RTC_ROOM=")
	newcomer.run(0, invitation, "room", "accept")
	newcomer.want("gpu1 (verified)", "client")
}

// jobOf returns the id of the job that a command submits.
func (m *machine) jobOf(args ...string) string {
	m.t.Helper()
	return regexp.MustCompile(`job_\w+`).FindString(m.want("job_", args...))
}
