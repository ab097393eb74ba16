package jobs

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func sleapBench(t *testing.T) bench {
	t.Helper()
	t.Parallel()
	return sleapBenchOf(t)
}

func sleapBenchOf(t testing.TB) bench {
	program := testenv.Build(t, "testdata/sleap-nn")
	b := newBench(t, func(cfg *Config) { cfg.SleapNN = program })
	b.write("labels.slp", "")
	return b
}

// wrapped returns the bench with a shell script before sleap-nn.
func (b bench) wrapped(script string) bench {
	b.cfg.SleapNN = testenv.Script(b.t, filepath.Join(b.cfg.Dir, "wrapper"), script+"\nexec '"+b.cfg.SleapNN+"' \"$@\"")
	return b.restart()
}

const (
	someLabels = "data_config: {train_labels_path: [labels.slp]}\n"
	someHead   = "model_config: {head_configs: {centroid: {}}}"
)

func configOf(model, standIn string) room.TrainConfig {
	return room.TrainConfig{
		Content: someLabels + "model_config: {head_configs: {bottomup: null, " + model + ": {}}}\nstand_in: {" + standIn + "}\n",
	}
}

func training(spec room.TrainSpec, configs ...room.TrainConfig) room.JobSpec {
	spec.Configs = configs
	return room.JobSpec{Kind: room.JobTrain, Train: &spec}
}

func tracking(spec room.TrackSpec) room.JobSpec {
	return room.JobSpec{Kind: room.JobTrack, Track: &spec}
}

func (b bench) trains(id string, step int) {
	b.t.Helper()
	b.await(id, "a batch", func(job room.Job) bool {
		return job.Progress != nil && job.Progress.Step == step && job.Progress.Loss != nil
	})
}

func TestTwoModelsTrainAndTrack(t *testing.T) {
	b := sleapBench(t)
	odd := `my lab, a=b [1] (é) "x" 'y' \" ++z=1\`
	if testenv.Windows {
		odd = `my lab, a=b [1] (é) 'y' ++z=1`
	}
	labels := b.write(odd+"/"+odd+".slp", "")
	b.write("models/"+odd+".centroid/best.ckpt", "an earlier run")
	b.write("utf16.yml", "\xff\xfe"+strings.Join(strings.Split("model_config: {head_configs: {a: {}}}\r\n", ""), "\x00")+"\x00")
	spec := training(room.TrainSpec{
		Labels:         labels,
		ValLabels:      labels,
		RunName:        odd,
		MaxEpochs:      new(3),
		BatchSize:      new(2),
		LearningRate:   new(1e-5),
		PrefixMap:      map[string]string{`C:\videos\`: odd},
		TrackSuggested: true,
	}, configOf("centroid", "batches: 200, batch_ms: 0"), room.TrainConfig{Path: "utf16.yml", Model: "centered_instance"})
	job := b.ends(b.submit(spec), room.Succeeded)

	run := filepath.Join(b.cfg.Dir, "models", odd+".centroid-1")
	var seen struct {
		Data    map[string][]string                      `yaml:"data_config"`
		Trainer struct{ Optimizer struct{ LR float64 } } `yaml:"trainer_config"`
	}
	b.check(yaml.Unmarshal([]byte(b.read(run, "training_config.yaml")), &seen))
	if job.Steps[0].Result != run || !slices.Equal(seen.Data["train_labels_path"], []string{labels}) ||
		seen.Trainer.Optimizer.LR != 1e-5 {
		t.Errorf("steps %+v; the trainer saw %+v", job.Steps, seen)
	}
	var argv []string
	b.check(json.Unmarshal([]byte(b.read(run, "argv.json")), &argv))
	if i := slices.Index(argv, "--prefix-map"); i < 0 || argv[i+1] != `C:\videos\` ||
		argv[i+2] != filepath.Dir(labels)+string(filepath.Separator) {
		t.Errorf("argv %q", argv)
	}
	var flags map[string][]string
	b.check(json.Unmarshal([]byte(b.read(job.Steps[2].Result)), &flags))
	if !slices.Equal(flags["--model_paths"], []string{run, job.Steps[1].Result}) || flags["--only_suggested_frames"] == nil ||
		flags["command"][0] != "predict" {
		t.Errorf("inference saw %v", flags)
	}

	metrics, err := b.Metrics(room.MetricsRequest{JobID: job.ID, Offset: 1})
	b.check(err)
	if e := metrics.Epochs[0]; len(metrics.Epochs) != 5 || e.Epoch != 1 || e.Epochs != 3 || *e.ValLoss != 0.5 ||
		e.SecondsLeft == nil || e.Model != "centroid" {
		t.Errorf("metrics %+v", metrics)
	}
	if events := b.events(job.ID); len(events) > 300 || job.Progress.Frames != 120 ||
		strings.Contains(b.text(job.ID, ""), "n_processed") {
		t.Errorf("%d events, ending at %+v", len(events), job.Progress)
	}
}

func TestStopEndsOneModelAndCancelEndsAll(t *testing.T) {
	b := sleapBench(t)
	held := configOf("centroid", "hold: true")
	id := b.submit(training(room.TrainSpec{}, held, held, held))
	next := b.submit(training(room.TrainSpec{}, held))
	b.ends(b.submit(shell("true")), room.Succeeded)
	b.trains(id, 0)
	b.ends(next, room.Queued)
	b.must(b.Stop(id))
	b.trains(id, 1)
	b.must(b.Cancel(id))
	job := b.ends(id, room.Cancelled)
	b.read(job.Steps[0].Result, "best.ckpt")
	if job.Steps[0].State != room.Stopped || job.Steps[1].State != room.Cancelled || job.Steps[2].Started != 0 {
		t.Errorf("%+v", job.Steps)
	}
	b.trains(next, 0)
	b.must(b.Stop(next))
	b.ends(next, room.Stopped)
}

func TestExitZeroAfterAStrangersSignalIsAFailure(t *testing.T) {
	testenv.NotOnWindows(t, "no stranger can send SIGTERM")
	b := sleapBench(t).wrapped("echo $$")
	id := b.submit(training(room.TrainSpec{}, configOf("centroid", "hold: true")))
	b.await(id, "a checkpoint", func(job room.Job) bool { return job.Progress != nil && job.Progress.Epoch == 1 })
	b.ends(b.submit(shell("kill "+strings.Fields(b.text(id, ""))[0])), room.Succeeded)
	if job := b.ends(id, room.Failed); *job.ExitCode != 0 || !strings.Contains(job.Hint, "--resume") {
		t.Errorf("%+v", job)
	}
}

func TestFailuresGetTheNextStep(t *testing.T) {
	b := sleapBench(t)
	b.write("model/best.ckpt", "")
	for fail, want := range map[string]string{
		"lock":   "HDF5_USE_FILE_LOCKING",
		"memory": "--batch-size",
		"video":  "--prefix-map",
		"crash":  "RuntimeError: the stand-in",
		"silent": "without writing",
	} {
		track := &room.TrackSpec{DataPath: b.write("clip.mp4", "stand_in: {fail: "+fail+"}"), ModelPaths: []string{"model/best.ckpt"}}
		for _, spec := range []room.JobSpec{
			training(room.TrainSpec{}, configOf("centroid", "fail: "+fail)),
			{Kind: room.JobTrack, Track: track},
		} {
			if job := b.ends(b.submit(spec), room.Failed); !strings.Contains(job.Reason+job.Hint, want) || job.Steps[0].Result != "" {
				t.Errorf("%s: %+v", fail, job)
			}
		}
	}
	if left, _ := filepath.Glob(filepath.Join(b.cfg.Dir, "*s", "*")); len(left) > 0 {
		t.Errorf("empty results were left: %v", left)
	}
}

func TestAnOlderSleapTracks(t *testing.T) {
	b := sleapBench(t).wrapped("export STAND_IN_VERSION=0.2.0")
	b.write("model/best.ckpt", "")
	b.write("--gui.mp4", "")
	spec := room.JobSpec{
		Kind:  room.JobTrack,
		Track: &room.TrackSpec{DataPath: "--gui.mp4", ModelPaths: []string{"model"}, Frames: "1, 5"},
	}
	for _, name := range []string{"--gui.predictions.slp", "--gui-1.predictions.slp"} {
		b.ends(b.submit(spec), room.Succeeded)
		if flags := b.read(b.cfg.Dir, "predictions", name); !strings.Contains(flags, `"command":["track"]`) ||
			!strings.Contains(flags, `["1,5"]`) {
			t.Error(flags)
		}
	}
}

func TestTheKeyToWandBStaysOutOfTheLog(t *testing.T) {
	b := sleapBench(t)
	plain := configOf("centroid", "")
	for _, spec := range []room.JobSpec{
		training(room.TrainSpec{}, room.TrainConfig{Content: plain.Content + "trainer_config: {wandb: {api_key: not-a-real-key}}"}),
		training(room.TrainSpec{Args: []string{"trainer_config.wandb.api_key='not-a-real-key'"}}, plain),
	} {
		id := b.submit(spec)
		b.ends(id, room.Succeeded)
		if log := b.text(id, ""); strings.Contains(log, "not-a-real-key") || !strings.Contains(log, "api_key: [redacted]") {
			t.Error(log)
		}
	}
}

// wantFaults takes, for each fault in any order, its field and a part of its message.
func (b bench) wantFaults(spec room.JobSpec, want ...string) {
	b.t.Helper()
	_, err := b.Submit(spec, "", "")
	if err == nil {
		b.t.Fatalf("the job was taken; want %q", want)
	}
	faults := room.AsError(err).Faults
	for _, fault := range want {
		field, text, _ := strings.Cut(fault, " ")
		if !slices.ContainsFunc(faults, func(f room.Fault) bool { return f.Field == field && strings.Contains(f.Message, text) }) {
			b.t.Errorf("no fault %q in %+v", fault, faults)
		}
	}
	if len(faults) != len(want) {
		b.t.Errorf("faults %+v\nwant %q", faults, want)
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	t.Parallel()
	b := newBench(t, func(cfg *Config) { cfg.SleapNN = "no-such-sleap-nn" })
	file := func(name, content string) room.TrainConfig { return room.TrainConfig{Path: b.write(name, content)} }
	train := training(
		room.TrainSpec{
			Labels:       "/outside.slp",
			RunName:      "../up",
			MaxEpochs:    new(0),
			BatchSize:    new(257),
			LearningRate: new(2.0),
			Resume:       "${oc.env:HOME}",
			PrefixMap:    map[string]string{"/old": "gone"},
		},
		file("a.zip", "PK\x03\x04"),
		file("b.slp", "\x89HDF\r\n"),
		file("c.yaml", "a: ["),
		file("d.yaml", ""),
		room.TrainConfig{Path: "."},
		file("e.yaml", "data_config: {val_labels_path: [/outside.slp]}\n"+someHead),
		file("f.yaml", strings.Repeat("#", 1<<20+1)),
	)
	train.Slurm = &room.SlurmRequest{Partition: "gpu"}
	b.wantFaults(train,
		"resume one model", "configs[0] damaged zip", "configs[1] --labels", "configs[2] line 1", "configs[3] no settings",
		"configs[4] not a file", "configs[5] --val-labels", "configs[6] limit", "labels outside", "resume ${",
		"maxEpochs 10000", "batchSize 256", "learningRate 1e-10", "runName slash", "prefixMap exist",
		"sleap-nn --sleap-nn", "slurm Slurm")

	track := tracking(room.TrackSpec{
		DataPath:      "b.slp",
		Output:        "b.slp",
		ModelPaths:    []string{"s3://m", "a.zip"},
		Frames:        "0-9,20-29",
		PeakThreshold: new(-1.0),
	})
	b.wantFaults(track,
		"modelPaths[0] URL", "modelPaths[1] unzipped", "output input", "frames one range", "peakThreshold 0 to 1",
		"sleap-nn install")

	track = tracking(room.TrackSpec{
		DataPath:   strings.Repeat("x", 5000),
		Output:     "c.yaml",
		ModelPaths: make([]string, 9),
		Frames:     "9-1",
	})
	b.wantFaults(track, "dataPath longer", "modelPaths at most", "output not a .slp", "frames before", "sleap-nn install")

	train = training(room.TrainSpec{RunName: "a\nb"}, make([]room.TrainConfig, 9)...)
	b.wantFaults(train, "configs at most", "runName control", "sleap-nn install")
	b.wantFaults(room.JobSpec{Kind: room.JobTrain}, "configs needs", "sleap-nn install")

	// With the missing sleap-nn these make 41 faults, of which 40 are listed.
	var gone []string
	for i := range 40 {
		gone = append(gone, fmt.Sprintf("gone%d.slp", i))
	}
	listing := room.TrainConfig{Content: "data_config: {train_labels_path: [" + strings.Join(gone, ", ") + "]}\n" + someHead}
	b.wantFaults(training(room.TrainSpec{}, listing), slices.Repeat([]string{"configs[0] does not exist"}, 40)...)

	if _, err := os.Stat(filepath.Join(b.cfg.Dir, "models")); err == nil || len(b.Current()) > 0 {
		t.Error("a refused job left something behind")
	}
}
