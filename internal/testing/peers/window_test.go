//go:build linux

package peers

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// TestSleapsWindow drives the real SLEAP, on a laptop with no PyTorch, against a worker with the real sleap-nn.
func TestSleapsWindow(t *testing.T) {
	Wanted(t)
	t.Run("two rounds", twoRounds)
	t.Run("cancel and failures", cancelAndFailures)
	t.Run("cut link and crash", cutLinkAndCrash)
	t.Run("saved files", savedFiles)
}

// stepsPerEpoch is set by shapes.py.
const stepsPerEpoch = 30

func wantEachEpoch(t *testing.T, s shown) {
	t.Helper()
	for i, at := range s.EpochEnds {
		if at != (i+1)*stepsPerEpoch {
			t.Errorf("the epochs end at batches %v, want one every %d", s.EpochEnds, stepsPerEpoch)
			return
		}
	}
}

func twoRounds(t *testing.T) {
	laptop, node := sleapSite(t)
	w := openWindow(t, laptop, "labels.slp")
	w.order("make_profiles")
	w.order("train", "suggestions", heads{"centroid": {epochs: 500}, "centered_instance": {epochs: 6}})
	s := w.during("losses and previews", func(s shown) bool { return len(s.EpochEnds) >= 6 && s.Batches > 0 && s.Previews > 0 })
	wantEachEpoch(t, s)
	w.order("photograph", "training")
	w.order("click", "LossViewer", "stop_button")
	s = w.merged("predicted")
	if want := map[int]int{1: 2, 2: 2}; !maps.Equal(s.Predicted, want) || s.Videos != 1 || s.Bar != 2 {
		t.Fatalf("the first round left %v in %d videos, with a bar of %d; want %v", s.Predicted, s.Videos, s.Bar, want)
	}
	first := laptop.models("centroid")[0]
	if trained := strings.Count(laptop.read(t, first+"/training_log.csv"), "\n"); trained > 100 {
		t.Errorf("Stop Early took %d epochs", trained)
	}
	ours := regexp.MustCompile(`(publish|controller)_port: \d|enable_progress_bar: false|save_last: true|ckpt_dir: ` + node.Dir)
	configs := laptop.read(t, first+"/training_config.yaml") + laptop.read(t, first+"/initial_config.yaml")
	if leak := ours.FindString(configs); leak != "" {
		t.Errorf("SLEAP's next config would have %q", leak)
	}

	w.order("accept_predictions")
	w.idle()
	firstRound := len(w.launcher.Stdout.String())
	w.order("train", "suggestions", heads{"centroid": {"how": "resume", epochs: 1}, "centered_instance": {"how": "use_trained"}})
	s = w.merged("fine-tuned")
	if want := map[int]int{4: 2, 5: 2}; !maps.Equal(s.Predicted, want) || len(laptop.models("centroid")) != 2 {
		t.Fatalf("the second round left %v and %v; want %v and two models", s.Predicted, laptop.models("centroid"), want)
	}
	weights := "pretrained_backbone_weights: " + filepath.Join(node.Dir, first, "best.ckpt")
	if !strings.Contains(laptop.read(t, laptop.models("centroid")[1]+"/training_config.yaml"), weights) {
		t.Errorf("the second model lacks %q", weights)
	}
	sent := regexp.MustCompile(`(?m)^uploaded (\S+).*`).FindAllStringSubmatch(w.launcher.Stdout.String()[firstRound:]+s.Log, -1)
	if len(sent) != 1 || sent[0][1] != "labels.slp" {
		t.Errorf("the second round sent %q, want only the labels", sent)
	}

	w.order("save")
	w.order("predict", "video", map[string]any{"tracking.tracker": "simple", "_max_instances": 2, "_max_instances_disabled": false})
	s = w.merged("tracked")
	if len(s.Predicted) != 100 || s.Predicted[50] != 2 || s.Tracks != 2 || s.Videos != 1 {
		t.Errorf("tracking left %d frames, %d tracks and %d videos", len(s.Predicted), s.Tracks, s.Videos)
	}
	if s.Torch || len(s.Boxes) > 0 {
		t.Errorf("PyTorch loaded: %v; boxes: %q", s.Torch, s.Boxes)
	}
	w.quit()

	// A project that holds its frames names itself as their video.
	laptop.Run(t, Shapes(t, "variety", ".")...)
	w = openWindow(t, laptop, "labels.pkg.slp")
	w.order("predict", "user_labeled", map[string]any{})
	s = w.merged("package")
	if s.Predicted[3] != 2 || s.Videos != 1 {
		t.Errorf("the package has %d videos, and the predictions %v", s.Videos, s.Predicted)
	}
	w.quit()
}

func cancelAndFailures(t *testing.T) {
	laptop, _ := sleapSite(t)
	blocker := laptop.Client(t, "run", "--detach", "--", "sleep", "3600")
	// An MP4 box that players pass over makes the upload long enough to be seen.
	clip, err := os.OpenFile(filepath.Join(laptop.Dir, "videos", "clip.mp4"), os.O_APPEND|os.O_WRONLY, 0)
	must(t, err)
	_, err = clip.Write(append([]byte("\x30\x00\x00\x08free"), make([]byte, 768<<20)...))
	must(t, err)
	must(t, clip.Close())

	w := openWindow(t, laptop, "labels.slp")
	w.order("make_profiles")
	w.order("train", "nothing", heads{"centroid": {epochs: 500}, "centered_instance": {}})
	w.during("the upload", func(s shown) bool { return anyMatch(s.Statuses, `uploading clip.mp4, .* of 805 MB`) })
	w.order("photograph", "uploading")
	w.during("the queue", func(s shown) bool { return anyMatch(s.Statuses, `is waiting on worker gpu1`) })
	w.order("photograph", "waiting")
	laptop.Client(t, "cancel", strings.TrimSpace(blocker.Stdout.String()))
	w.during("a preview", func(s shown) bool { return s.Previews > 0 })
	w.order("click", "LossViewer", "cancel_button")
	w.await("the cancel", func(s shown) bool { return anyMatch(s.Statuses, `is cancelled`) })
	id := w.launcher.Await(t, `job (\S+) is cancelled`)
	waiting := laptop.Start(t, testenv.Binary(t), "client", "wait", id)
	waiting.Await(t, id+" cancelled")
	if left, _ := filepath.Glob(filepath.Join(laptop.Dir, "models", "*centroid*")); len(left) > 0 {
		t.Errorf("Cancel left %v", left)
	}

	w.idle()
	must(t, os.Rename(filepath.Join(laptop.Dir, "videos"), filepath.Join(laptop.home, "moved")))
	w.order("train", "nothing", heads{"centroid": {}, "centered_instance": {}})
	w.await("the refusal", func(s shown) bool { return anyMatch(s.Boxes, `(?s)clip.mp4.*hint: `) })
	w.idle()

	// As a later SLEAP might: a Python of another environment, by a command line that we do not know.
	training := "import torch; torch.optim.Adam(torch.nn.Linear(1, 1).parameters())"
	w.order("start", []string{filepath.Join(SleapNN(t), "python"), "-c", training})
	w.await("the guard", func(s shown) bool { return anyMatch(s.Boxes, `stopped a training that was starting on this machine`) })
	w.idle()
	w.quit()
}

func cutLinkAndCrash(t *testing.T) {
	laptop, node := sleapSite(t)
	w := openWindow(t, laptop, "labels.slp")
	w.order("make_profiles")
	w.order("train", "nothing", heads{"centroid": {epochs: 1000}, "centered_instance": {}})
	w.during("the first epoch", func(s shown) bool { return len(s.EpochEnds) > 0 })
	must(t, laptop.Host.DropAll())
	s := w.during("word of the outage", func(s shown) bool { return anyMatch(s.Statuses, `no connection`) })
	w.order("photograph", "offline")
	must(t, laptop.Host.Heal())
	before := len(s.EpochEnds)
	s = w.during("further epochs", func(s shown) bool { return len(s.EpochEnds) > before+2 })
	wantEachEpoch(t, s)

	must(t, syscall.Kill(s.PID, syscall.SIGKILL))
	id := w.launcher.Await(t, `job (\S+) goes on`)
	if code := Wait(t, w.launcher); code != 1 {
		t.Errorf("after SLEAP's crash gui ended with code %d, want 1", code)
	}
	w = openWindow(t, laptop, "labels.slp")
	w.await("word of the job", func(s shown) bool { return anyMatch(s.Boxes, id+` went on`) })
	w.await("the job", func(s shown) bool { return anyMatch(s.Statuses, id+`.*: epoch \d+`) })
	node.Client(t, "stop", id)
	w.await("the model", func(s shown) bool { return anyMatch(s.Boxes, `model has arrived`) })
	if models := laptop.models("centroid"); len(models) != 1 {
		t.Errorf("the laptop has the models %v, want one", models)
	}
	w.quit()
}

// savedFiles gives `train` what the dialog's other two buttons write.
func savedFiles(t *testing.T) {
	laptop, _ := sleapSite(t)
	w := openWindow(t, laptop, "labels.slp")
	w.order("make_profiles")
	both := heads{"centroid": {epochs: 6}, "centered_instance": {epochs: 6}}
	w.order("save_configs", filepath.Join(laptop.Dir, "models", "saved"), both)
	w.idle()
	w.order("export", filepath.Join(laptop.Dir, "job.zip"), both)
	w.idle()
	w.quit()
	for config, out := range map[string]string{"models/saved": "folder/labels", "job.zip": "package/labels.pkg"} {
		laptop.Client(t, "train", "--config", config, "--fetch", filepath.Dir(out))
		got := laptop.Judge(t, out+".predictions.slp")
		if len(got.Frames) != 2 || got.Frames[0] != 1 || got.Instances != 4 || got.WorstError > nearEnough {
			t.Errorf("%s: the suggested frames were not predicted: %+v", config, got)
		}
	}
}
