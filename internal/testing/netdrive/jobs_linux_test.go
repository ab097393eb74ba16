package netdrive

import (
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// inStages is a job that for each word waits for a file of that name, prints the word, and makes the file WORD.done.
func inStages(words string) string {
	return fmt.Sprintf("for w in %s; do until [ -e $w ]; do sleep 0.05; done; echo $w; touch $w.done; done", words)
}

func (s *site) stage(dir, word string) {
	s.t.Helper()
	s.write("", dir, word)
	s.awaitFile(dir, word+".done")
}

func (s *site) wantSuccess(job, output string) {
	s.t.Helper()
	if got := s.ok("logs", "-f", job); got != output {
		s.t.Errorf("the output is %q, want %q", got, output)
	}
	s.shows("succeeded", "jobs")
}

func TestAFullQuotaLeavesNoHole(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		killWorker bool
		// after is printed once there is room again.
		after string
	}{
		"in the journal":   {true, "three"},
		"at the job's end": {true, ""},
		"in the output":    {false, "three"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			home, dir := s.drive(s.home), t.TempDir()
			words := strings.TrimSpace("one two " + c.after)
			worker := s.worker(dir)
			job := s.ok("run", "--detach", "--", "sh", "-c", inStages(words))
			s.stage(dir, "one")
			if c.killWorker {
				worker.Kill()
			}
			home.FillQuota(true)
			s.stage(dir, "two")
			time.Sleep(2 * time.Second)
			home.FillQuota(false)
			if c.after != "" {
				s.stage(dir, c.after)
			}
			want := strings.ReplaceAll(words, " ", "\n")
			if !c.killWorker {
				s.wantSuccess(job, want)
				worker.Stop()
			}
			s.worker(dir)
			s.wantSuccess(job, want)
		})
	}
}

func TestAWorkerThatStalledGivesWayToItsNamesake(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	dir := t.TempDir()
	first := s.worker(dir)
	job := s.ok("run", "--detach", "--", "sh", "-c", inStages("one two"))
	s.stage(dir, "one")
	first.Signal(syscall.SIGSTOP)
	defer first.Signal(syscall.SIGCONT)

	cmd := s.workerCommand(dir)
	elsewhere := exec.Command("sh", append([]string{"-c", `hostname login2 && exec "$@"`, "sh"}, cmd.Args...)...)
	elsewhere.Env = cmd.Env
	elsewhere.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUTS}
	second := testenv.Start(t, elsewhere)
	second.Await(t, "adopting a job")
	s.stage(dir, "two")
	second.Await(t, "job ended")

	first.Signal(syscall.SIGCONT)
	s.fails(first, "another worker named gpu1 took over the jobs")
	second.Stop()
	s.worker(dir)
	s.wantSuccess(job, "one\ntwo")
}
