package sleap

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func faultsOf(spec room.JobSpec) string {
	var f Faults
	f.Check(spec)
	var messages []string
	for _, fault := range f.List {
		messages = append(messages, fault.Message)
	}
	return strings.Join(messages, "\n")
}

func TestWhatTheWorkerOwnsIsRefusedByName(t *testing.T) {
	for word, want := range map[string]string{
		"trainer_config.ckpt_dir=/tmp":           "trainer_config.ckpt_dir belongs to the worker",
		"++trainer_config.zmq={publish_port:1}":  "trainer_config.zmq.publish_port belongs",
		"~trainer_config":                        "trainer_config.save_ckpt belongs",
		"hydra.run.dir=x":                        "hydra belongs",
		"+trainer_config.run_name=x":             "give --run-name",
		"data_config.train_labels_path.0=a.slp":  "give --labels",
		"data_config.test_file_path=a.slp":       "give --test-labels",
		"trainer_config.max_epochs=3":            "and --max-epochs set the same",
		"--video-paths":                          "is not KEY=VALUE",
		"other.yaml":                             "is not KEY=VALUE",
		"trainer_config.optimizer.lr=1e-3":       "",
		"~data_config.augmentation_config":       "",
		"data_config.preprocessing.scale=${a.b}": "",
	} {
		spec := NewSpec(room.JobTrain, []string{word})
		spec.Train.Configs, spec.Train.MaxEpochs = make([]room.TrainConfig, 1), new(5)
		if got := faultsOf(spec); !strings.Contains(got, want) || (want == "" && got != "") {
			t.Errorf("%s: %q, want %q", word, got, want)
		}
	}
	for words, want := range map[string]string{
		"-o x.slp":               "give --output",
		"-tox.slp":               "give --output",
		"--data_path=v.mp4":      "give --data-path",
		"-m other":               "give --model-paths",
		"--gui":                  "--gui belongs",
		"--stream-to-file x.slp": "--stream-to-file belongs",
		"--frames 1,000":         "a comma separates frames",
		"--frames 0-9,20-29":     "one range",
		"-n 0":                   "from 1 to",
		"-b 8":                   "and --batch-size set the same",
		"stray":                  "no flag",
	} {
		spec := NewSpec(room.JobTrack, strings.Fields(words))
		spec.Track.ModelPaths, spec.Track.BatchSize = []string{"m"}, new(4)
		if got := faultsOf(spec); !strings.Contains(got, want) {
			t.Errorf("%.40s: %q, want %q", words, got, want)
		}
	}
}

func TestFlagsOfSleapNNPassUnchanged(t *testing.T) {
	theirs := []string{"--min_line_scores", "-0.5", "--anchor_part", "a b", "--use_flow", "--mot_param=k=v"}
	spec := NewSpec(room.JobTrack, slices.Concat([]string{"-tn2", "--frames=5-9"}, theirs))
	spec.Track.DataPath = "v.mp4"
	if faults := faultsOf(spec); faults != "" {
		t.Fatal(faults)
	}
	want := slices.Concat(strings.Fields("predict --gui --data_path v.mp4 --tracking --max_instances 2 --frames 5-9"), theirs)
	if got := TrackArgs("predict", *spec.Track); !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

func TestAnOverrideIsAddedOnlyWhereTheConfigLacksItsKey(t *testing.T) {
	config, err := ParseConfig([]byte("trainer_config: {seed: null}"))
	if err != nil {
		t.Fatal(err)
	}
	spec := &room.TrainSpec{
		Args: []string{"trainer_config.seed=1", "trainer_config.optimizer.lr=1", "+a.b=2", "~c.d", "group=choice"},
	}
	args := TrainArgs(spec, Run{Config: config, GPUs: 2})
	want := []string{"trainer_config.seed=1", "++trainer_config.optimizer.lr=1", "+a.b=2", "~c.d", "group=choice"}
	if !slices.Equal(args[len(args)-len(want):], want) || !slices.Contains(args, "++trainer_config.trainer_devices=2") {
		t.Errorf("%q", args)
	}
}

func TestEveryOptionSetsTheFieldThatItNames(t *testing.T) {
	samples := map[Kind][]string{
		Path: {"a"}, Text: {"a"}, Paths: {"a", "b"}, Pairs: {"a", "b"}, Integer: {"2"}, Number: {"0.5"}, Switch: {"true"},
	}
	for _, kind := range []room.JobKind{room.JobTrain, room.JobTrack} {
		for _, o := range Options(kind) {
			spec := NewSpec(kind, nil)
			if err := o.Set(spec, samples[o.Kind]); err != nil || !slices.Equal(o.Words(spec), samples[o.Kind]) {
				t.Errorf("--%s came back as %q: %v", o.Flag, o.Words(spec), err)
			}
			fields := reflect.ValueOf(spec.Train)
			if kind == room.JobTrack {
				fields = reflect.ValueOf(spec.Track)
			}
			for field, value := range fields.Elem().Fields() {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if named := name == o.Field || name == o.More; named == value.IsZero() {
					t.Errorf("--%s and the field %s disagree", o.Flag, name)
				}
			}
		}
	}
}

// hydraString is one double-quoted value, after Hydra's lexer.
var (
	hydraString = regexp.MustCompile(`^"((?:[^"\\]|\\+[^"\\]|(?:\\\\)*\\")*(?:\\\\)*)"$`)
	beforeQuote = regexp.MustCompile(`\\+("|$)`)
)

func FuzzQuote(f *testing.F) {
	for _, seed := range []string{`a,b=[c]`, `"],++x=["`, `C:\dir\`, `\\"`, "é'"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		match := hydraString.FindStringSubmatch(quote(value))
		if match == nil {
			t.Fatalf("%s is not one string", quote(value))
		}
		if back := beforeQuote.ReplaceAllStringFunc(match[1], func(run string) string {
			n := strings.Count(run, `\`)
			return strings.Repeat(`\`, n/2) + run[n:]
		}); back != value {
			t.Errorf("%q came back as %q", value, back)
		}
	})
}

func FuzzConfig(f *testing.F) {
	f.Add([]byte("\xef\xbb\xbfdata_config: {train_labels_path: a}\r\nmodel_config: {head_configs: {centroid: {}}}"))
	f.Add([]byte("defaults: [base, {optional a@b: c}, /../up]\ntrainer_config: {max_epochs: -1}"))
	f.Add([]byte(`{"model": {"heads": {"multi_instance": {}}}, "data": {"labels": {"training_labels": "a.slp"}}}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		useConfig(t, string(raw))
		config, err := ParseConfig(raw)
		if err != nil {
			return
		}
		spec := &room.TrainSpec{}
		includes, _ := config.Includes("dir", func(string) ([]byte, error) { return raw, nil })
		for name := range includes {
			if strings.HasPrefix(name, "/") || strings.HasPrefix(name, "../") {
				t.Errorf("it includes %q", name)
			}
		}
		if config.Epochs(spec) < 0 || len(includes) > maxIncludes || len(config.Inputs(spec)) > len(fileKeys) {
			t.Errorf("%+v", config)
		}
	})
}

func FuzzFlagsNeverReachWhatTheWorkerOwns(f *testing.F) {
	f.Add("-t --use_flow -n 2")
	f.Add("-tto x")
	f.Fuzz(func(t *testing.T, line string) {
		spec := NewSpec(room.JobTrack, strings.Fields(line))
		spec.Track.ModelPaths = []string{"m"}
		if faultsOf(spec) == "" && (HasFlag(spec.Track, "-o", "-i", "-m", "-t", "--output_path", "--gui") || spec.Track.Output != "") {
			t.Errorf("%q passed as %+v", line, spec.Track)
		}
	})
}
