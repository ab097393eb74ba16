//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

// jobSite is a room on loopback whose workers and clients are processes.
type jobSite struct {
	t         *testing.T
	home, dir string
	env       []string
}

func newJobSite(t *testing.T) *jobSite {
	t.Parallel()
	testenv.Long(t)
	s := &jobSite{t: t, home: t.TempDir(), dir: t.TempDir()}
	s.env = testenv.Env(s.home, "SLEAP_RTC_ROOM=lab", "SLEAP_ROOM_SECRET="+secrets.Generate().Reveal(),
		"SLEAP_RTC_SIGNALING_WS="+roomtest.Relay(t).URL)
	return s
}

func (s *jobSite) command(args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.Binary(s.t), args...)
	cmd.Env, cmd.Dir = s.env, s.dir
	return cmd
}

func (s *jobSite) start(args ...string) *testenv.Process {
	return testenv.Start(s.t, s.command(args...))
}

func (s *jobSite) client(args ...string) *testenv.Process {
	p := s.start(append([]string{"client"}, args...)...)
	p.Wait(s.t)
	return p
}

func (s *jobSite) output(args ...string) string {
	return strings.TrimSpace(s.client(args...).Stdout.String())
}

func (s *jobSite) detach(script string) string {
	return s.output("run", "--detach", "--", "sh", "-c", script)
}

func (s *jobSite) workerArgs(name string) []string {
	return []string{"worker", "--name", name, "--mount", s.dir, "--allow", "sh", "--max-jobs", "1"}
}

func (s *jobSite) worker(name string) *testenv.Process {
	p := s.start(s.workerArgs(name)...)
	p.Await(s.t, "registered with the relay")
	return p
}

func (s *jobSite) awaitOutput(job, text string) (output string) {
	testenv.Eventually(s.t, "the output "+text, func() bool {
		output = s.output("logs", job)
		return strings.Contains(output, text)
	})
	return output
}

func (s *jobSite) open(gate string) {
	if err := os.WriteFile(filepath.Join(s.dir, gate), nil, 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *jobSite) awaitFile(name string) {
	testenv.Eventually(s.t, name, func() bool {
		_, err := os.Stat(filepath.Join(s.dir, name))
		return err == nil
	})
}

// gate is shell for waiting until the test opens it.
func gate(name string) string { return "until [ -e " + name + " ]; do sleep 0.05; done; " }

const threeProcesses = `sleep 600 & a=$!; setsid sleep 600 & echo $$ $a $!; wait`

func (s *jobSite) awaitDeaths(pids string) {
	for _, text := range strings.Fields(pids) {
		pid, _ := strconv.Atoi(text)
		testenv.Eventually(s.t, "the death of "+text, func() bool { return proc.Birth(pid) == "" })
	}
}

func TestSIGTERMEndsRunningJobsAndKeepsTheQueue(t *testing.T) {
	s := newJobSite(t)
	worker := s.worker("gpu1")
	running, queued := s.detach(threeProcesses), s.detach("echo ran")
	pids := s.awaitOutput(running, " ")
	worker.Stop()
	s.awaitDeaths(pids)
	s.worker("gpu1")
	if got := s.output("wait", running, queued); got != running+" interrupted\n"+queued+" succeeded" ||
		s.output("logs", running) != pids {
		t.Errorf("after the restart:\n%s", got)
	}
}

func TestAJobOutlivesAKilledWorker(t *testing.T) {
	s := newJobSite(t)
	worker := s.worker("gpu1")
	running := s.detach("seq 1 1000; " + gate("a") + "seq 1001 2000; touch halfway; " + gate("b") + "seq 2001 3000; exit 3")
	queued := s.detach(threeProcesses)
	follower := s.start("client", "logs", "-f", running)
	follower.Await(t, "1000\n")
	worker.Kill()
	s.open("a")
	s.awaitFile("halfway")
	worker = s.worker("gpu1")
	follower.Await(t, "2000\n")
	s.open("b")
	var want strings.Builder
	for line := 1; line <= 3000; line++ {
		fmt.Fprintln(&want, line)
	}
	if code := follower.Wait(t); code != 3 || follower.Stdout.String() != want.String() {
		t.Errorf("exit code %d, with %d of %d bytes", code, len(follower.Stdout.String()), want.Len())
	}

	// What is adopted can be cancelled, with all its processes.
	pids := s.awaitOutput(queued, " ")
	worker.Kill()
	s.worker("gpu1")
	s.client("cancel", queued)
	if got := s.output("wait", queued); got != queued+" cancelled" {
		t.Error(got)
	}
	s.awaitDeaths(pids)
}

func TestAKilledRunnerLeavesNothingBehind(t *testing.T) {
	s := newJobSite(t)
	s.worker("gpu1")
	job := s.detach(`setsid sleep 600 & echo $! $$; ` + gate("a") + `kill -9 $PPID; wait`)
	pids := s.awaitOutput(job, " ")
	s.open("a")
	if got := s.output("wait", job); got != job+" interrupted" {
		t.Error(got)
	}
	s.awaitDeaths(pids)
}

func TestALogoutDoesNoHarm(t *testing.T) {
	s := newJobSite(t)
	log, logEnd, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	worker := s.command(s.workerArgs("gpu1")...)
	worker.Stderr = logEnd
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = worker.Process.Signal(syscall.SIGTERM)
		_ = worker.Wait()
	})
	testenv.Eventually(t, "the worker", func() bool { return strings.Contains(s.output("workers"), "gpu1") })
	job := s.detach("echo before; " + gate("a") + "echo after")
	s.awaitOutput(job, "before")
	_, _ = log.Close(), logEnd.Close()
	_ = worker.Process.Signal(syscall.SIGHUP)
	s.open("a")
	if got := s.output("logs", "-f", job); got != "before\nafter" {
		t.Errorf("the job printed %q", got)
	}
	// A job still dies of a closed pipe, as programs expect.
	if got := s.client("run", "--", "sh", "-c", "yes | head -1"); got.Stdout.String() != "y\n" ||
		strings.Contains(got.Stderr.String(), "Broken") {
		t.Errorf("a later job said %q", got.Stderr.String())
	}
}

func TestAWorkerUnderANewNamePointsToTheOldHistory(t *testing.T) {
	s := newJobSite(t)
	worker := s.worker("login1.example.org")
	s.client("run", "--", "sh", "-c", "true")
	const advice = "start the worker with --name login1.example.org"
	if beside := s.worker("login2"); strings.Contains(beside.Stderr.String(), advice) {
		t.Error("it points to the history of a worker that is running")
	}
	worker.Stop()
	if log := s.worker("login3").Stderr.String(); !strings.Contains(log, advice) {
		t.Error(log)
	}
}

// fullHome gives the site a small home, and returns a function that fills it and one that makes room.
func (s *jobSite) fullHome() (fill, free func()) {
	testenv.Root(s.t)
	if err := syscall.Mount("tmpfs", s.home, "tmpfs", 0, "size=2m"); err != nil {
		testenv.Missing(s.t, "needs to mount a tmpfs: %v", err)
	}
	s.t.Cleanup(func() { _ = syscall.Unmount(s.home, syscall.MNT_DETACH) })
	ballast := filepath.Join(s.home, "ballast")
	fill = func() {
		if os.WriteFile(ballast, make([]byte, 3<<20), 0o600) == nil {
			s.t.Fatal("the disk did not fill")
		}
	}
	return fill, func() { _ = os.Remove(ballast) }
}

func TestAFullDisk(t *testing.T) {
	// Each line is longer than a block of the disk.
	const lines = `for n in %s; do printf "%%05000d\n" $n; done; `
	script := fmt.Sprintf(lines, "1 2") + gate("a") + fmt.Sprintf(lines, "3 4 5 6")
	for _, roomInTime := range []bool{true, false} {
		t.Run(fmt.Sprint("room before the restart: ", roomInTime), func(t *testing.T) {
			s := newJobSite(t)
			fill, free := s.fullHome()
			worker := s.worker("gpu1")
			run := s.start("client", "run", "--", "sh", "-c", script)
			job := run.Await(t, `job (job_\w+)`)
			run.Await(t, "2\n")
			fill()
			s.open("a")
			code, said := run.Wait(t), run.Stderr.String()
			if code != 0 || strings.Count(run.Stdout.String(), "\n") != 6 || !strings.Contains(said, "disk is full") {
				t.Errorf("exit code %d, %d bytes, and %q", code, len(run.Stdout.String()), said)
			}
			if s.client("logs", job).Stdout.String() != run.Stdout.String() {
				t.Error("logs lacks what waits for the disk")
			}
			if roomInTime {
				free()
				worker.Await(t, "saved what the disk had no room for")
			}
			worker.Kill()
			free()
			s.worker("gpu1")
			logs := s.client("logs", job)
			whole, admitsLoss := logs.Stdout.String() == run.Stdout.String(), strings.Contains(logs.Stderr.String(), "were lost")
			if got := s.output("wait", job); got != job+" succeeded" || whole != roomInTime || admitsLoss == whole {
				t.Errorf("%s, with %d bytes, and %q", got, len(logs.Stdout.String()), logs.Stderr.String())
			}
		})
	}
}

func TestAJobThatEndsOnAFullDiskWithNoWorker(t *testing.T) {
	for name, roomInTime := range map[string]bool{"keeps its output if there is soon room": true, "keeps its outcome": false} {
		t.Run(name, func(t *testing.T) {
			s := newJobSite(t)
			fill, free := s.fullHome()
			worker := s.worker("gpu1")
			job := s.detach("echo $PPID $$; " + gate("a") + `printf "%050000d\n" 1`)
			processes := strings.Fields(s.awaitOutput(job, " "))
			runner, program := processes[0], processes[1]
			worker.Kill()
			fill()
			s.open("a")
			s.awaitDeaths(program)
			time.Sleep(time.Second) // A runner that did not wait would be gone by now.
			if !roomInTime {
				s.awaitDeaths(runner)
			}
			free()
			s.worker("gpu1")
			got := s.output("wait", job)
			logs := s.client("logs", job)
			lost := strings.Contains(logs.Stderr.String(), "50 kB of the output were lost")
			whole := strings.HasSuffix(logs.Stdout.String(), strings.Repeat("0", 49999)+"1\n")
			if got != job+" succeeded" || lost == roomInTime || whole != roomInTime {
				t.Errorf("%s, %d bytes, and %q", got, len(logs.Stdout.String()), logs.Stderr.String())
			}
		})
	}
}
