//go:build linux

package released

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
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
	// A job that is refused leaves an upload that only its claim keeps.
	for _, labels := range []string{"recent.slp", "forgotten.slp"} {
		laptop.write(labels, []byte(labels))
		laptop.run(1, "", "train", "--config", "centroid.yaml", "--labels", labels, "--gpus", "60")
	}
	uploads, _ := filepath.Glob(filepath.Join(mount, "uploads", "*", "*.mp4"))
	worker.Kill()

	node.program = testenv.Binary(t)
	laptop.program = testenv.Binary(t)
	node.judgeClaims(mount)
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

// judgeClaims starts another worker on the mount, which knows the first one only by its claims. Of three old
// uploads it must keep one with a recent claim and one that a queued job needs, and remove the third.
func (m *machine) judgeClaims(mount string) {
	t := m.t
	only := func(pattern ...string) string {
		found, _ := filepath.Glob(filepath.Join(mount, "uploads", filepath.Join(pattern...)))
		if len(found) != 1 {
			t.Fatalf("want one %v among the uploads, got %v", pattern, found)
		}
		return found[0]
	}
	recent := filepath.Dir(only("*", "recent.slp"))
	needed := filepath.Dir(only("*", "clip.mp4"))
	forgotten := filepath.Dir(only("*", "forgotten.slp"))
	claimOn := func(upload string) string { return only(".claims", "*", filepath.Base(upload)) }
	longAgo := time.Now().AddDate(0, -2, 0)
	for _, path := range []string{recent, needed, claimOn(needed), forgotten, claimOn(forgotten)} {
		if err := os.Chtimes(path, longAgo, longAgo); err != nil {
			t.Fatal(err)
		}
	}

	other := m.worker("--mount", mount, "--room", "other", "--room-secret", secrets.Generate().Reveal())
	other.Await(t, "removed an upload that nothing needs")
	if _, err := os.Stat(forgotten); !os.IsNotExist(err) {
		t.Errorf("the upload whose claim ran out is still there: %v", err)
	}
	only("*", "recent.slp")
	only("*", "clip.mp4")
	claimOn(recent) // A worker that saw no claim would have added its own.
}

// jobOf returns the id of the job that a command submits.
func (m *machine) jobOf(args ...string) string {
	m.t.Helper()
	return regexp.MustCompile(`job_\w+`).FindString(m.want("job_", args...))
}
