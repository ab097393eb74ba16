//go:build linux

package peers

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// script runs a program of testdata/peers, and returns its stdout.
func (m *Machine) script(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	argv := []string{filepath.Join(SleapNN(t), "python"), filepath.Join(testenv.RepoRoot(t), "testdata", "peers", name)}
	return []byte(m.Run(t, append(argv, args...)...).Stdout.String())
}

// wantExport holds an export to its predictions, which have two shapes of two points in 20 frames.
func (m *Machine) wantExport(t *testing.T, predictions, export string, paths ...string) {
	t.Helper()
	var got struct {
		Points     int
		WorstError float64
		Paths      []string
	}
	must(t, json.Unmarshal(m.script(t, "results.py", "export", predictions, export), &got))
	if got.Points != 80 || got.WorstError > 1e-4 || !slices.Equal(got.Paths, paths) {
		t.Errorf("%s has %+v, want the 80 points of %s and the paths %q", export, got, predictions, paths)
	}
}

func wantSaid(t *testing.T, said string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(said, want) {
			t.Errorf("no %q in\n%s", want, lastLines(said))
		}
	}
}

// watchedLauncher is sleap-nn's own, but for a line in the file "runs" for each inference: the pid, pages and open files.
const watchedLauncher = `#!%s/python
import os, sys
from sleap_nn.cli import cli
if "predict" in sys.argv:
    with open("runs", "a") as runs:
        print(os.getpid(), open("/proc/self/statm").read().split()[1], len(os.listdir("/proc/self/fd")), file=runs)
sys.exit(cli())
`

func TestResultsThatCanBeJudged(t *testing.T) {
	Wanted(t)
	laptop, node, _ := site(t, false)
	launcher := filepath.Join(node.Dir, "sleap-nn")
	must(t, os.WriteFile(launcher, fmt.Appendf(nil, watchedLauncher, SleapNN(t)), 0o755))
	node.Worker(t, "--sleap-nn", launcher)
	trained := laptop.Client(t, "train", "--config", "centroid.yaml", "centered_instance.yaml", "--run-name", "shapes")
	if said := trained.Stderr.String(); strings.Contains(said, "found none") {
		t.Errorf("good models were doubted:\n%s", lastLines(said))
	}
	laptop.script(t, "clips.py", "cut", "day", "12")
	track := []string{"track", "--model-paths", "models/shapes.centroid", "models/shapes.centered_instance", "--tracking"}
	clip := filepath.Join(laptop.Dir, "day", "clip0.mp4")
	h5Paths := []string{clip, "clip0.predictions.slp", clip, "shapes.centroid", "shapes.centered_instance"}

	t.Run("a batch", func(t *testing.T) {
		for name, filter := range map[string]string{"dark": "drawbox=t=fill", "brief": "drawbox=t=fill:enable='gte(n,4)'"} {
			laptop.Run(t, testenv.Program(t, "ffmpeg"), "-v", "error", "-i", clip, "-vf", filter, "-crf", "10", "day/"+name+".mp4")
		}
		p := laptop.Client(t, slices.Concat(track, []string{"--data-path", "day", "--export", "csv,h5", "--fetch", "out"})...)
		wantSaid(t, p.Stderr.String(), "14 of 14 videos tracked", "clip0.mp4: 20 frames, 100% with an animal, 2.00 animals in a frame",
			"warning: no animal was found in dark.mp4 (20 frames)", "warning: brief.mp4 has far fewer animals")
		wantSaid(t, laptop.read(t, "out/summary.csv"), "\nclip0.mp4,succeeded,20,20,1,2,2,", "\nbrief.mp4,succeeded,20,4,0.2,0.4,2,")
		wantOneSteadyProcess(t, node.read(t, "runs"), 14)
		laptop.wantTracks(t, "out/clip0.predictions.slp", "day/clip0.mp4", 0, 19)
		laptop.wantExport(t, "out/clip0.predictions.slp", "out/clip0.analysis.csv")
		laptop.wantExport(t, "out/clip0.predictions.slp", "out/clip0.analysis.h5", h5Paths...)

		var got room.Job
		var want room.Numbers
		listed := laptop.Client(t, "jobs", p.Await(t, `batch (job_\w+)`), "--match", "brief", "--json")
		must(t, json.Unmarshal([]byte(listed.Stdout.String()), &got))
		must(t, json.Unmarshal(laptop.script(t, "results.py", "count", "out/brief.predictions.slp"), &want))
		if n := got.Numbers(); n == nil || n.String() != want.String() || math.Abs(*n.MeanScore-*want.MeanScore) > 1e-6 {
			t.Errorf("the job has %v, and sleap-io counts %v", n, want)
		}
	})

	one := slices.Concat(track, []string{"--data-path", clip, "--fetch", "one"})
	for _, name := range []string{"first.nwb", "second.json"} {
		t.Run(name, func(t *testing.T) {
			laptop.Client(t, slices.Concat(one, []string{"--output", name})...)
			laptop.wantExport(t, "one/"+strings.TrimSuffix(name, filepath.Ext(name))+".predictions.slp", "one/"+name, clip)
		})
	}

	t.Run("NWB of frames that do not start at 0", func(t *testing.T) {
		late := []string{"--data-path", "videos/clip.mp4", "--frames", "50-69", "--output", "late.nwb", "--fetch", "one"}
		laptop.Client(t, slices.Concat(track, late)...)
		laptop.wantExport(t, "one/late.predictions.slp", "one/late.nwb", filepath.Join(laptop.Dir, "videos", "clip.mp4"))
	})

	t.Run("NWB of every second frame, at 29.97 a second", func(t *testing.T) {
		ffmpeg := testenv.Program(t, "ffmpeg")
		laptop.Run(t, ffmpeg, "-v", "error", "-r", "30000/1001", "-i", "videos/clip.mp4", "-crf", "10", "ntsc.mp4")
		even := []string{"--data-path", "ntsc.mp4", "--frames", "90,92,94", "--output", "even.nwb", "--fetch", "one"}
		laptop.Client(t, slices.Concat(track, even)...)
		wantSaid(t, string(laptop.script(t, "results.py", "times", "one/even.nwb")), "[3003, 3070, 3136]")
	})

	t.Run("sleap-nn's own table, and one for the finished job", func(t *testing.T) {
		p := laptop.Client(t, slices.Concat(one, []string{"--", "--output_format", "analysis_h5"})...)
		wantSaid(t, p.Stderr.String(), "20 frames, 100% with an animal")
		laptop.wantExport(t, "one/clip0.predictions.slp", "one/clip0.analysis.h5", h5Paths...)
		laptop.Client(t, "fetch", p.Await(t, `job (job_\w+)`), "one", "--export", "csv")
		laptop.wantExport(t, "one/clip0.predictions.slp", "one/clip0.analysis.csv")
	})

	t.Run("a model that finds nothing", func(t *testing.T) {
		p := laptop.Client(t, "train", "--config", "centroid.yaml", "--run-name", "blind", "--max-epochs", "1",
			"--learning-rate", "0.0000001", "--", "trainer_config.min_train_steps_per_epoch=1")
		wantSaid(t, p.Stderr.String(), "warning: the model blind found none of the animals", "hint: train for more epochs")
	})
}

// wantOneSteadyProcess reads what watchedLauncher wrote. The first line is from before PyTorch has run.
func wantOneSteadyProcess(t *testing.T, runs string, videos int) {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(runs), "\n")
	if len(lines) != videos {
		t.Fatalf("sleap-nn ran %d times for %d videos", len(lines), videos)
	}
	first, early, last := strings.Fields(lines[0]), strings.Fields(lines[2]), strings.Fields(lines[videos-1])
	t.Logf("pid, pages and open files before the third video: %v; before the last: %v", early, last)
	earlyPages, _ := strconv.ParseFloat(early[1], 64)
	lastPages, _ := strconv.ParseFloat(last[1], 64)
	if first[0] != last[0] || lastPages > 1.05*earlyPages || early[2] != last[2] {
		t.Errorf("want one process that does not grow, and got pid, pages and open files of\n%s", runs)
	}
}
