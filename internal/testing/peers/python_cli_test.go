//go:build linux

package peers

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/slurmlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// onTerminal runs the Python tool as a person does. Only then does it keep its connection alive at a prompt.
func (s seat) onTerminal(args ...string) (p *testenv.Process, press func(keys string)) {
	line := "exec '" + strings.Join(s.toolArgv(args...), "' '") + "'"
	cmd := s.with("TERM=xterm").
		Command(testenv.Program(s.t, "script"), "--quiet", "--flush", "--return", "--command", line, "/dev/null")
	keyboard, err := cmd.StdinPipe()
	must(s.t, err)
	return testenv.Start(s.t, cmd), func(keys string) {
		_, err := io.WriteString(keyboard, keys)
		must(s.t, err)
	}
}

func inLab(command string, args ...string) []string {
	return append([]string{command, "--room", "lab", "--auto-select"}, args...)
}

func TestPythonCLITrainsAndTracks(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		admit(t, laptop, node, version)
		node.makeProject()

		// After a rejection the user takes their time to mend the cause, and submits again.
		train, press := laptop.onTerminal(
			inLab("train", "--config", node.path("late.yaml"), "--max-epochs", "3", "--run-name", "first")...)
		Await(t, train, "Confirm Job Paths")
		press("s")
		Await(t, train, "Correct Paths")
		time.Sleep(5 * time.Second)
		node.write("late.yaml", node.read(t, "centroid.yaml"))
		press("s")
		laptop.ends(train, 0, "epoch 3/3, loss…Completed Successfully")

		// A job goes on without its client.
		lost := laptop.theirs(
			inLab("train", "--config", node.path("centered_instance.yaml"), "--max-epochs", "3", "--run-name", "second")...)
		Await(t, lost, "epoch 3/3")
		lost.Kill()
		jobs := laptop.Client(t, "jobs", "--json")
		laptop.ends(laptop.ours("client", "logs", "-f", jobs.Await(t, `"id":"(job_\w+)"`)), 0, "Evaluation")

		track := laptop.theirs(inLab("track", "--data-path", node.path("videos/clip.mp4"), "--frames", "5-7",
			"-m", node.path("models/first"), "-m", node.path("models/second"))...)
		laptop.ends(track, 0, "frame 3/3…Completed Successfully")
		node.wantFrames("predictions.slp", 5, 6, 7)
		if version == newerTool && laptop.read(t, "predictions.slp") != node.read(t, "predictions.slp") {
			t.Error("the predictions that were pushed differ")
		}
	})
}

func TestPythonCLIIsRefusedAndEnded(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		laptop.logIn()
		node.write("flies/job.zip", "")
		// It searches the mount "all" for the package, before it asks to run it.
		runPackage := inLab("train", "--pkg-path", "job.zip", "--non-interactive")
		const refusal = "Using exact match: …flies/job.zip…does not run training packages"

		open := node.withoutSecret().Worker(t)
		laptop.ends(laptop.withoutSecret().theirs(runPackage...), 0, refusal)
		open.Stop()

		node.Worker(t)
		laptop.ends(laptop.with(wrongSecret()).theirs(runPackage...), 0, "authentication failed: invalid")
		// Without a key, the newer tool uses the secret too.
		laptop.write("../.sleap-rtc/credentials.json", `{"jwt":"e30.e30.","user":{"username":"user1"}}`)
		laptop.ends(laptop.theirs(runPackage...), 0, refusal)
	})
}

func TestPythonCLIOnSlurm(t *testing.T) {
	laptop, node := pythonPair(t, newerTool)
	node.Env = append(node.Env, slurmlab.Configure(t, t.TempDir(), node.Host.Addr))
	slurmlab.Start(t, node.Command)
	node.Worker(t, "--authorized-keys", node.write("../keys.txt", laptop.logIn()), "--slurm", "--slurm-partition", "main")
	node.makeProject()
	train := laptop.theirs(inLab("train", "--config", node.path("centroid.yaml"), "--max-epochs", "1")...)
	laptop.ends(train, 0, "epoch 1/1, loss…Completed Successfully")
	node.only("models/*/best.ckpt")
}
