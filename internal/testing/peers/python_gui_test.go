//go:build linux

package peers

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
)

// admit gives the laptop's user what that release needs, and starts our worker.
func admit(t *testing.T, laptop, node seat, version string) {
	t.Helper()
	keys := node.write("../keys.txt", laptop.logIn())
	if version == olderTool {
		laptop.saveSecret()
	}
	node.Worker(t, "--authorized-keys", keys)
}

func TestPythonGUIOfANewUser(t *testing.T) {
	laptop, node := pythonPair(t, newerTool)
	laptop = laptop.withoutSecret()
	node.Worker(t, "--authorized-keys", node.path("../keys.txt"))
	laptop.write("../.sleap-rtc/credentials.json", `{"jwt":"e30.eyJleHAiOjE3MDAwMDAwMDB9."}`) // It ended in 2023.
	laptop.ends(laptop.gui("panel"), 0, "logged in: false")
	line := laptop.logIn()
	laptop.ends(laptop.gui("panel"), 0, `logged in: true…"lab…"gpu1`)
	laptop.ends(laptop.theirs("doctor"), 0, "Health check: ✓ reachable…Logged in: ✓")

	embedded, err := os.ReadFile(filepath.Join("..", "..", "..", "testdata", "labels", "embedded.pkg.slp"))
	must(t, err)
	check := []string{"check", "--labels", node.write("flies.pkg.slp", string(embedded))}
	laptop.ends(laptop.gui(check...), 1, "Authentication failed: invalid")
	node.write("../keys.txt", colleaguesKey+line)
	laptop.ends(laptop.gui(check...), 0, "videos: 1 in all, 0 found, 1 embedded")
	cli, press := laptop.onTerminal(inLab("train", "--config", node.path("gone.yaml"))...)
	Await(t, cli, "Confirm Job Paths")
	press("s")
	Await(t, cli, "gone.yaml does not exist")
	node.write("../keys.txt", colleaguesKey)
	laptop.ends(laptop.gui(check...), 1, "Authentication failed: invalid")
}

func TestPythonGUIFromLabelsToPredictions(t *testing.T) {
	withEachTool(t, func(t *testing.T, version string) {
		laptop, node := pythonPair(t, version)
		admit(t, laptop, node, version)
		laptop.makeProject()
		video := node.write("moved/clip.mp4", laptop.read(t, "videos/clip.mp4"))
		laptop.ends(laptop.gui("panel"), 0, `"lab…"gpu1`)

		// The labels are uploaded, and their video is pointed out in the dialog.
		check := laptop.gui("check", "--labels", laptop.path("labels.slp"),
			"--upload-to", node.Dir, "--videos", filepath.Dir(video))
		laptop.ends(check, 0, `videos: 1 in all, 0 found…missing: ["clip.mp4"]`)
		labels, mappings := check.Await(t, `labels: (.*)`), check.Await(t, `mappings: (.*)`)
		train := func(args ...string) []string {
			return append([]string{"train", "--labels", labels, "--config", "centroid.yaml"}, args...)
		}
		laptop.ends(laptop.gui(train()...), 1, "Job rejected…clip.mp4")

		// A job waits behind an endless one, until that one's user cancels it.
		cancel := laptop.path("cancel now")
		endless := laptop.gui(train("--mappings", mappings, "--epochs", "500", "--press", "cancel", "--once-there-is", cancel)...)
		Await(t, endless, "loss window: centroid epoch 0")
		pair := laptop.gui(train("--mappings", mappings, "--config", "centered_instance.yaml", "--press", "stop")...)
		Await(t, pair, "is queued")
		laptop.write("cancel now", "")
		laptop.ends(endless, 1, `INFERENCE_SKIPPED: {"reason": "cancelled"}…failed: job cancelled`)
		laptop.ends(pair, 0, "loss window: centroid epoch 0…loss window: centered_instance epoch 5…"+
			`INFERENCE_COMPLETE…"n_frames": 2}…inference bar: 100`)
		laptop.ends(laptop.ours("client", "jobs"), 0, "stopped…cancelled")
		var closing wire.Closing
		must(t, json.Unmarshal([]byte(pair.Await(t, `INFERENCE_COMPLETE: (.*)`)), &closing))
		node.wantFrames(closing.Predictions, 1, 2)

		// The terminal interface writes labels that need no mapping, and those are tracked.
		relink := laptop.gui("relink", "--labels", labels, "--videos", filepath.Dir(video))
		laptop.ends(relink, 0, `listed: ["clip.mp4"]…"videos_updated": 1…still missing: []`)
		centroids, err := filepath.Glob(node.path("models/centroid_*"))
		must(t, err)
		track := laptop.gui("track", "--labels", relink.Await(t, `"output_path": "(.*?)"`),
			"--model", slices.Max(centroids), "--model", pair.Await(t, `last model: (.*)`))
		laptop.ends(track, 0, "predictions: ")
		node.wantFrames(track.Await(t, `predictions: (.*)`), 1, 2)
	})
}
