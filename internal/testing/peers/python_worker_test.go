//go:build linux

package peers

import (
	"os"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/secrets"
)

func wrongSecret() string { return "SLEAP_ROOM_SECRET=" + secrets.Generate().Reveal() }

func TestPythonWorkerFiles(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		node.pythonWorker()
		client := func(args ...string) *testenv.Process { return laptop.ours(append([]string{"client"}, args...)...) }
		laptop.ends(laptop.with(wrongSecret()).ours("client"), 77, "refused the secret")
		laptop.ends(laptop.ours("client", "--token", strings.Repeat("ab", 16)), 77, "has no room tokens")

		content := strings.Repeat("frame", 100_000)
		laptop.write("day1/cam/a.mp4", content)
		must(t, os.Mkdir(laptop.path("day1/empty"), 0o700))
		laptop.ends(client("put", "day1", "new/day1"), 0, "1 transferred")
		if node.read(t, "new/day1/cam/a.mp4") != content {
			t.Error("the file arrived changed")
		}
		laptop.ends(client("ls", "new/day1"), 0, "cam/…empty/")
		laptop.ends(client("put", "day1/cam/a.mp4", "new/day1/cam/a.mp4"), 1, "--force")
		laptop.ends(client("put", "day1/cam/a.mp4", node.path("../a.mp4")), 1, "outside")

		laptop.ends(client("get", "new/day1/cam/a.mp4", "a.mp4"), 1, "runs the Python sleap-rtc")
		laptop.ends(client("run", "--", "true"), 1, "only train and track")
		laptop.ends(laptop.with("EDITOR=true").ours("client", "edit", "notes.md"), 1, "runs the Python sleap-rtc")
		laptop.ends(client("stop", "job_0a1b2c3d"), 1, "Python")
		track := []string{"track", "--data-path", "day1/cam/a.mp4", "--model-paths", "model"}
		laptop.ends(client(append(track, "--fetch", "out")...), 1, "neither send files nor be reattached to")
		laptop.ends(client(append(track, "--detach")...), 1, "nor be reattached to")
		laptop.ends(client(append(track, "--tracking")...), 1, "--tracking")

		// The older worker drops its name after its first client.
		python := laptop.Client(t, "workers", "--json").Await(t, `"id":"(.*?)"`)

		// The mount that the Python tool saved serves our worker too, beside one more.
		must(t, os.Mkdir(node.path("../more"), 0o700))
		node.ends(node.ours("config", "add-mount", node.path("../more"), "more"), 0, "")
		Await(t, node.ours("worker", "--name", "gpu1"), "registered with the relay")
		laptop.ends(client(), 0, "gpu1…(data)…(more)")

		// The room has now been verified, which a Python worker cannot be.
		laptop.ends(client("--worker", python), 77, "cannot prove that it holds the secret…room use lab --python")
		laptop.ends(laptop.ours("room", "use", "lab", "--python"), 0, "")
		laptop.ends(client("--worker", python), 0, "(unverified)…Python sleap-rtc")
	})
}

func TestPythonWorkerTrainsAndTracksLocalFiles(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		node.pythonWorker()
		laptop.makeProject()

		// The configs name the labels, and the labels their video.
		train := laptop.ours("train", "--config", "centroid.yaml", "centered_instance.yaml", "--max-epochs", "3")
		laptop.ends(train, 0, "uploaded clip.mp4…epoch 3/3, loss")
		node.wantFrames(train.Await(t, `predictions: (.*)`), 1, 2)

		// One model is this machine's, and goes up as a folder.
		must(t, os.Rename(node.only("models/model_0_*"), laptop.path("centroid")))
		track := laptop.ours("track", "--data-path", "labels.slp", "--only-suggested-frames",
			"--model-paths", "centroid", node.only("models/model_1_*"))
		laptop.ends(track, 0, "clip.mp4 is already on the worker…uploaded centroid")
		node.wantFrames(track.Await(t, `predictions: (.*)`), 1, 2)

		endless := laptop.ours("train", "--config", "centroid.yaml", "--max-epochs", "500", "--run-name", "endless")
		Await(t, endless, "epoch 1/500")
		trainer := []string{"pgrep", "--full", "[r]un_name=endless"}
		node.Run(t, trainer...)
		endless.Signal(os.Interrupt)
		laptop.ends(endless, 130, "was cancelled")
		node.ends(node.Start(t, trainer...), 1, "")
	})
}

func TestPythonWorkerWithoutASecret(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		node.withoutSecret().pythonWorker()
		if version == olderTool {
			laptop.ends(laptop.withoutSecret().ours("client"), 0, "legacy mode")
			return
		}
		node.write("../keys.txt", "") // The worker would keep any other list for five minutes.
		laptop.ends(laptop.ours("client"), 77, "start it with SLEAP_ROOM_SECRET set")

		// It takes the GUI's keys from our relay.
		line := laptop.logIn()
		check := []string{"check", "--labels", node.write("labels.slp", "")}
		laptop.ends(laptop.gui(check...), 1, "Authentication failed: invalid")
		node.write("../keys.txt", line)
		laptop.ends(laptop.gui(check...), 0, "labels: ")
	})
}

func TestOurWorkerTakesNoKeysFromTheRelay(t *testing.T) {
	laptop, node := pythonPair(t, newerTool)
	node.write("../keys.txt", laptop.logIn())
	node.Worker(t)
	laptop.ends(laptop.gui("check", "--labels", node.write("labels.slp", "")), 1, "Authentication failed: invalid")
}
