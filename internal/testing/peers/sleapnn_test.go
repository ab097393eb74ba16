//go:build linux

package peers

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/slurmlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// nearEnough is how far, in pixels, a predicted point may lie from the true one. A shape is 17 long.
const nearEnough = 4

// site has a project on the laptop, and a worker that runs jobs by itself or through Slurm.
func site(t *testing.T, slurm bool) (laptop, node *Machine, workerFlags []string) {
	laptop, node = Pair(t)
	if slurm {
		node.Env = append(node.Env, slurmlab.Configure(t, t.TempDir(), node.Host.Addr))
		slurmlab.Start(t, node.Command)
		workerFlags = []string{"--slurm", "--slurm-partition", "main"}
	}
	laptop.Run(t, Shapes(t, "project", ".")...)
	return laptop, node, workerFlags
}

func locallyAndOnSlurm(t *testing.T, test func(t *testing.T, slurm bool)) {
	Wanted(t)
	t.Run("local", func(t *testing.T) { test(t, false) })
	t.Run("slurm", func(t *testing.T) { test(t, true) })
}

func (m *Machine) read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(m.Dir, name))
	must(t, err)
	return string(data)
}

// wantTracks judges predictions of these frames of the laptop's video.
func (m *Machine) wantTracks(t *testing.T, file, video string, first, last int) {
	t.Helper()
	got := m.Judge(t, file)
	t.Logf("%s: %d instances in %d tracks, at worst %.1f px off", file, got.Instances, got.Tracks, got.WorstError)
	frames := last - first + 1
	if !got.Readable || !slices.Equal(got.Videos, []string{filepath.Join(m.Dir, video)}) {
		t.Errorf("%s does not find the laptop's video: %+v", file, got)
	}
	if len(got.Frames) != frames || got.Frames[0] != first || got.Instances != 2*frames {
		t.Errorf("%s lacks frames or instances: %+v", file, got)
	}
	if got.Tracks != 2 || got.Swaps > 0 || got.WorstError > nearEnough {
		t.Errorf("%s is far from the truth: %+v", file, got)
	}
}

func TestFromLabelsToTracks(t *testing.T) {
	locallyAndOnSlurm(t, func(t *testing.T, slurm bool) {
		laptop, node, flags := site(t, slurm)
		node.Worker(t, flags...)

		// The pair trains in turn. The first model has epochs enough to be stopped early.
		endless := strings.Replace(laptop.read(t, "centroid.yaml"), "max_epochs: 6", "max_epochs: 500", 1)
		must(t, os.WriteFile(filepath.Join(laptop.Dir, "endless.yaml"), []byte(endless), 0o644))
		training := laptop.Start(t, testenv.Binary(t), "train", "--config", "endless.yaml", "centered_instance.yaml",
			"--run-name", "shapes", "--device", "cpu", "--fetch", "models", "--json", "--", "trainer_config.seed=2")
		Await(t, training, `"event":"epoch_end","epoch":1,`)
		laptop.Client(t, "stop", training.Await(t, `"jobId":"(job_\w+)"`))
		if code := Wait(t, training); code != 0 || !strings.Contains(training.Stderr.String(), "stopped") {
			t.Fatalf("the training ended with code %d", code)
		}
		stoppedAfter := strings.Count(laptop.read(t, "models/shapes.centroid/training_log.csv"), "\n") - 1
		if stoppedAfter > 100 || !strings.Contains(laptop.read(t, "models/shapes.centered_instance/training_config.yaml"), "seed: 2") {
			t.Errorf("it was stopped after %d epochs, or the seed did not arrive", stoppedAfter)
		}

		resumed := laptop.Client(t, "train", "--config", "centroid.yaml", "--resume", "models/shapes.centroid/last.ckpt",
			"--max-epochs", strconv.Itoa(stoppedAfter+3), "--run-name", "resumed", "--fetch", "models", "--", "trainer_config.seed=2")
		if said := resumed.Stderr.String(); strings.Contains(said, "epoch 1/") || strings.Contains(said, "uploaded") {
			t.Errorf("it began anew, or sent something again:\n%s", said)
		}

		models := []string{"--model-paths", "models/resumed", "models/shapes.centered_instance"}
		identities := []string{"--tracking", "--max-instances", "2", "--fetch", "out"}
		laptop.Client(t, slices.Concat([]string{"track", "--data-path", "videos/clip.mp4"}, models, identities)...)
		laptop.wantTracks(t, "out/clip.predictions.slp", "videos/clip.mp4", 0, 99)
		if onWorker := node.Judge(t, "predictions/clip.predictions.slp"); !onWorker.Readable {
			t.Errorf("the worker's predictions have lost their video: %+v", onWorker)
		}
		if slurm {
			return
		}

		// Frames of labels are frame numbers, and predictions get their identities with no model.
		track := []string{"track", "--data-path", "labels.slp", "--frames", "50-99", "--fetch", "out"}
		laptop.Client(t, slices.Concat(track, models)...)
		laptop.Client(t, slices.Concat([]string{"track", "--data-path", "out/labels.predictions.slp", "-o", "again.slp"},
			identities, []string{"--", "--tracking_window_size", "3"})...)
		laptop.wantTracks(t, "out/again.slp", "videos/clip.mp4", 50, 99)
	})
}

// TestFilesAsResearchersHaveThem trains for a moment on each, and looks at what the trainer saw.
func TestFilesAsResearchersHaveThem(t *testing.T) {
	Wanted(t)
	laptop, node, _ := site(t, false)
	node.Worker(t)
	laptop.Run(t, Shapes(t, "variety", ".")...)
	briefly := []string{"--max-epochs", "1", "--", "trainer_config.min_train_steps_per_epoch=2"}
	for _, c := range []struct {
		name string
		args []string
		want []string
	}{
		{"package", []string{"--config", "job.zip"}, []string{"Train Labeled frames: 27"}},
		{"legacy", []string{"--config", "legacy.json", "--labels", "labels.slp"}, []string{"sigma: 1.25"}},
		{
			"mixture",
			[]string{"--config", "composed.yaml", "--labels", "stills.slp", "cameras.slp", "--test-labels", "labels.slp"},
			[]string{"Train Labeled frames: 16", "Evaluation on `test.0`"},
		},
		{"two-devices", []string{"--config", "centroid.yaml", "--device", "cpu", "--gpus", "2"}, []string{"Starting with 2 processes"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := laptop.Client(t, slices.Concat([]string{"train", "--run-name", c.name, "--fetch", "models"}, c.args, briefly)...)
			said := p.Stdout.String() + p.Stderr.String()
			laptop.read(t, "models/"+c.name+"/best.ckpt")
			for _, want := range c.want {
				if !strings.Contains(said, want) || strings.Contains(said, "not evaluated") {
					t.Errorf("no %q in\n%s", want, lastLines(p.Stdout.String()))
				}
			}
		})
	}
	t.Run("a video with no frame to track is left behind", func(t *testing.T) {
		must(t, os.RemoveAll(filepath.Join(laptop.Dir, "unlabelled")))
		laptop.Client(t, "track", "--data-path", "cameras.slp", "--model-paths", "models/mixture", "--fetch", "out")
		got := laptop.Judge(t, "out/cameras.predictions.slp")
		if !got.Readable || len(got.Frames) != 10 || got.Videos[1] != filepath.Join(laptop.Dir, "day2", "cam.mp4") {
			t.Errorf("%+v", got)
		}
	})
}
