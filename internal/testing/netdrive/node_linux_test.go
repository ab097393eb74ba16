package netdrive

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// workerOnScripts starts a worker with --slurm, and these scripts in the place of Slurm's commands.
// sbatch has already noted the job's name, which squeue gets as $name.
func (s *site) workerOnScripts(mount, sbatch, squeue string, flags ...string) *testenv.Process {
	bin := s.t.TempDir()
	for name, script := range map[string]string{
		"sbatch":  `for a; do case $a in --job-name=*) echo "${a#*=}" >"$0.name";; esac; done; ` + sbatch + "\necho 1",
		"squeue":  `read -r name <"${0%/*}/sbatch.name"; ` + squeue,
		"scancel": "",
	} {
		testenv.Script(s.t, filepath.Join(bin, name), script)
	}
	cmd := s.workerCommand(mount)
	cmd.Args = append(append(cmd.Args, "--slurm"), flags...)
	cmd.Env = append(cmd.Env, "PATH="+bin+":"+os.Getenv("PATH"))
	p := testenv.Start(s.t, cmd)
	p.Await(s.t, "registered with the relay")
	return p
}

// onNode is an sbatch whose node has the server's folder of a drive, and so none of this machine's caches.
func onNode(d *Drive) string {
	return strings.NewReplacer("SERVER", d.Server, "DIR", d.Dir).Replace(`shift $(($# - 3))
SLURM_JOB_ID=1 unshare --mount sh -c 'mount --bind "SERVER" "DIR" && exec "$@"' sh "$@" >/dev/null 2>&1 &`)
}

const isRunning = `echo "1|$name|RUNNING|None"`

func TestAShortJobsResultIsFetchedThoughItsNameWasMissing(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]Options{"as NFS": {}, "with a stubborn cache": {Stubborn: 5 * time.Second}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			d := Mount(t, t.TempDir(), t.TempDir(), options)
			s.write("weights", d.Server, "model", "best.ckpt")
			s.write("stand_in: {}", d.Server, "clip.mp4")
			result := filepath.Join(d.Dir, "clip.predictions.slp")
			s.workerOnScripts(d.Dir, "test -e '"+result+"'\n"+onNode(d), isRunning, "--sleap-nn", testenv.Build(t, "testdata/sleap-nn"))
			s.ok("track", "--data-path", "clip.mp4", "-m", "model", "-o", result, "--fetch", "out")
			if !exists(s.laptop, "out", "clip.predictions.slp") || !exists(d.Server, "clip.predictions.slp") {
				t.Error("the predictions are not both on the drive and on the laptop")
			}
		})
	}
}

func TestAJobThatEndedOverTheWorkersQuotaIsSettledByTheNext(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	home, dir := s.drive(s.home), t.TempDir()
	worker := s.workerOnScripts(dir, onNode(home), isRunning)
	job := s.ok("run", "--detach", "--", "sh", "-c", inStages("one two"))
	s.stage(dir, "one")
	testenv.Eventually(t, "the job's start", func() bool { return s.ok("logs", job) == "one" })
	home.FillQuota(true)
	s.stage(dir, "two")
	worker.Await(t, "job ended")
	s.ok("jobs") // The end has been dealt with, as both need the queue's lock.
	worker.Kill()
	home.FillQuota(false)
	s.workerOnScripts(dir, "", `echo "1|sleap-rtc-`+job+`|COMPLETED|None"`)
	s.wantSuccess(job, "one\ntwo")
}

func TestANodeRunsNoJobThatItCannotMarkAsTaken(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	home, dir := s.drive(s.home), t.TempDir()
	worker := s.workerOnScripts(dir, "", isRunning)
	job := s.ok("run", "--detach", "--", "sh", "-c", "echo ran >>tally")
	testenv.Eventually(t, "the submission", func() bool { return strings.Contains(s.ok("jobs", "--json"), "Slurm job 1") })
	worker.Stop()
	folders, _ := filepath.Glob(filepath.Join(s.home, ".local/state/sleap-rtc/jobs/*", job))
	for _, full := range []bool{true, false} {
		home.FillInodes(full)
		out, err := exec.Command(s.program, append([]string{"slurm-job"}, folders...)...).CombinedOutput()
		if (err != nil) != full || exists(dir, "tally") == full {
			t.Fatalf("with a full quota (%t) the node gave %v and %q, want a run only with room", full, err, out)
		}
	}
}
