//go:build linux

package e2e

import (
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func TestJobsAfterTheWorkerIsSignalled(t *testing.T) {
	t.Parallel()
	testenv.Long(t)
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		t.Run(sig.String(), func(t *testing.T) {
			env := testenv.Env(t.TempDir(), "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal(), "SLEAP_RTC_SIGNALING_WS="+roomtest.Relay(t).URL)
			start := func(args ...string) *testenv.Process {
				cmd := exec.CommandContext(t.Context(), testenv.Binary(t), args...)
				cmd.Env = env
				return testenv.Start(t, cmd)
			}
			output := func(args ...string) string {
				p := start(append([]string{"client"}, args...)...)
				p.Wait(t)
				return strings.TrimSpace(p.Stdout.String())
			}
			startWorker := func() *testenv.Process {
				p := start("worker", "--name", "gpu1", "--allow", "sh", "--max-jobs", "1")
				testenv.Eventually(t, "the worker", func() bool { return strings.Contains(output(), "gpu1") })
				return p
			}

			worker := startWorker()
			output("run", "--", "sh", "-c", "echo whole")
			running := output("run", "--detach", "--", "sh", "-c", `sleep 600 & a=$!; setsid sleep 600 & echo $$ $a $!; wait`)
			output("run", "--detach", "--", "sh", "-c", "true")
			var pids string
			testenv.Eventually(t, "the pids", func() bool {
				pids = output("logs", running)
				return pids != ""
			})
			worker.Signal(sig)
			worker.Wait(t)
			if sig == syscall.SIGKILL {
				startWorker()
			}
			for _, text := range strings.Fields(pids) {
				pid, _ := strconv.Atoi(text)
				testenv.Eventually(t, "the death of "+text, func() bool { return proc.Birth(pid) == "" })
			}
			if sig == syscall.SIGTERM {
				startWorker()
			}
			jobs := output("jobs", "--json")
			if strings.Count(jobs, `"state":"interrupted"`) != 2 || strings.Count(jobs, `"state":"succeeded"`) != 1 || output("logs", running) != pids {
				t.Errorf("after the restart:\n%s", jobs)
			}
		})
	}
}
