//go:build linux

package peers

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// TestWhatStagingFindsReachesTheTrainer covers what only sleap-io and sleap-nn can judge: a guessed
// video, checkpoints named after --, a model of two files, and a folder of images.
func TestWhatStagingFindsReachesTheTrainer(t *testing.T) {
	Wanted(t)
	laptop, node, _ := site(t, false)
	node.Worker(t)
	in := func(name string) string { return filepath.Join(laptop.Dir, name) }
	python := func(code string) {
		laptop.Run(t, filepath.Join(SleapNN(t), "python"), "-c", "import sleap_io as sio, imageio.v3 as iio\n"+code)
	}
	train := func(name string, overrides ...string) []string {
		flags := []string{"train", "--config", "centroid.yaml", "--max-epochs", "1", "--run-name", name, "--fetch", "models"}
		return slices.Concat(flags, []string{"--", "trainer_config.min_train_steps_per_epoch=2"}, overrides)
	}

	// The project's video has moved, and a shorter one of its name lies beside the labels.
	must(t, os.Rename(in("videos"), in("moved")))
	must(t, os.Mkdir(in("frames"), 0o755))
	python(`video = sio.load_video("moved/clip.mp4"); sio.save_video(video[:20], "clip.mp4")
for n in range(3): iio.imwrite(f"frames/{n}.png", video[n][..., 0])`)
	wrong := laptop.Start(t, append([]string{testenv.Binary(t)}, train("wrong")...)...)
	if code := Wait(t, wrong); code == 0 || !strings.Contains(wrong.Stderr.String(), "has 20 frames of 96x96, and the labels'") {
		t.Fatalf("a wrong guess ended with code %d:\n%s", code, wrong.Stderr.String())
	}
	must(t, os.Rename(in("moved/clip.mp4"), in("clip.mp4")))
	laptop.Client(t, train("first")...)

	tuned := laptop.Client(t, train("tuned", "model_config.pretrained_backbone_weights=models/first/best.ckpt")...)
	said := tuned.Stderr.String() + tuned.Stdout.String()
	if strings.Contains(said, "uploaded") || strings.Contains(said, "left out") ||
		!strings.Contains(said, "Loading backbone weights") {
		t.Errorf("fine-tuning sent something, fetched too little or took no weights:\n%s", said)
	}

	laptop.Client(t, "rm", "-r", "models")
	laptop.Client(t, "track", "--data-path", "frames", "--model-paths", "models/first", "--fetch", "out",
		"--", "--backbone_ckpt_path", "models/tuned/best.ckpt")
	if _, err := os.Stat(in("out/frames.predictions.slp")); err != nil {
		t.Errorf("the folder of images gave no predictions: %v", err)
	}
}
