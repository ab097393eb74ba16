//go:build linux

package nn

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/go-zeromq/zmq4"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/netlab"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/peers"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// The same scenes are played with the real sleap-nn and with its stand-in, and
// both must give what is recorded.

var record = flag.Bool("record", false, "write recording.json from the real sleap-nn")

// observation is all that the worker goes by.
type observation struct {
	Exit int `json:"exit"`
	// Says is the version, or the kind of failure.
	Says string `json:"says,omitempty"`
	// Events has each kind of report, in the order of their first coming, with the fields that we read.
	Events []string `json:"events,omitempty"`
	Files  []string `json:"files,omitempty"`
}

type theatre struct {
	t       *testing.T
	dir     string
	command func(args ...string) *exec.Cmd
	// inside runs a function in the program's network.
	inside func(func() error) error
}

func TestTheStandInMatchesTheRecording(t *testing.T) {
	program, dir := testenv.Build(t, "testdata/sleap-nn"), t.TempDir()
	for name, content := range map[string]string{
		"labels.slp":      "",
		"videos/clip.mp4": "",
		"centroid.yaml":   "data_config: {train_labels_path: [labels.slp]}\nmodel_config: {head_configs: {centroid: {}}}",
	} {
		_ = os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	theatre{
		t: t, dir: dir,
		command: func(args ...string) *exec.Cmd { return exec.Command(program, args...) },
		inside:  func(f func() error) error { return f() },
	}.compare(false)
}

func TestTheRealSleapNNMatchesTheRecording(t *testing.T) {
	bin, dir := peers.SleapNN(t), t.TempDir()
	host := netlab.Hosts(t, 1)[0]
	project := peers.Shapes(t, "project", dir)
	if out, err := host.Command(t.Context(), project[0], project[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	theatre{
		t: t, dir: dir, inside: host.Do,
		command: func(args ...string) *exec.Cmd {
			cmd := host.Command(t.Context(), filepath.Join(bin, "sleap-nn"), args...)
			cmd.Env = testenv.Env(dir, peers.Offline...)
			return cmd
		},
	}.compare(*record)
}

func (s theatre) compare(write bool) {
	file := filepath.Join(testenv.RepoRoot(s.t), "testdata", "sleap-nn", "recording.json")
	got, _ := json.MarshalIndent(s.play(), "", "  ")
	got = append(got, '\n')
	if write {
		_ = os.WriteFile(file, got, 0o644)
	}
	if want, err := os.ReadFile(file); err != nil || string(got) != string(want) {
		s.t.Errorf("this differs from %s (%v):\n%s", file, err, got)
	}
}

func (s theatre) play() map[string]observation {
	short := []string{"trainer_config.min_train_steps_per_epoch=2"}
	everyOption := room.TrainSpec{MaxEpochs: new(2), BatchSize: new(2), LearningRate: new(1e-3), Device: "cpu", Args: short}
	once, endless := room.TrainSpec{MaxEpochs: new(1), Args: short}, room.TrainSpec{MaxEpochs: new(10000), Args: short}
	seen := map[string]observation{
		"version":                      s.run(nil, "--version"),
		"a key that the config lacks":  s.run(nil, "train", "--config", "centroid.yaml", "trainer_config.save_ckpt=true"),
		"a prefix map with no val key": s.run(nil, "train", "--config", "centroid.yaml", "--prefix-map", "/a", "/b"),
		"training":                     s.train("model", everyOption, nil, ""),
		"stale test labels":            s.train("stale", once, map[string][]string{sleap.KeyTestLabels: {"gone.slp"}}, ""),
		"a stop":                       s.train("stopped", endless, nil, "stop"),
		"SIGTERM":                      s.train("terminated", endless, nil, "signal"),
	}
	track := func(output string, spec room.TrackSpec) observation {
		spec.DataPath, spec.Output = "videos/clip.mp4", output
		o := s.run(nil, sleap.TrackArgs("predict", spec)...)
		o.Files = s.existing(".", output, "all.analysis.h5")
		return o
	}
	model := []string{"model"}
	seen["frames past the end"] = track("none.slp", room.TrackSpec{ModelPaths: model, Frames: "500-600"})
	seen["an output with no extension"] = track("results", room.TrackSpec{ModelPaths: model, Frames: "0-1"})
	seen["an unknown flag"] = track("x.slp", room.TrackSpec{ModelPaths: model, Args: []string{"--bogus"}})
	seen["a video with no model"] = track("x.slp", room.TrackSpec{Tracking: true})
	seen["tracking"] = track("all.slp", room.TrackSpec{
		ModelPaths: model, Frames: "0-3", BatchSize: new(2), PeakThreshold: new(0.0), Tracking: true, MaxInstances: new(2),
		Device: "cpu", Args: []string{"--output_format", "analysis_h5"},
	})
	return seen
}

// train ends the run after its second epoch if told how: by "stop" or by "signal".
func (s theatre) train(name string, spec room.TrainSpec, files map[string][]string, ending string) observation {
	var mu sync.Mutex
	var events []string
	stop, due := make(chan struct{}), make(chan struct{})
	hear := func(message []byte) {
		mu.Lock()
		defer mu.Unlock()
		p, _ := sleap.ParseEvent(message)
		event := fmt.Sprint(p.Event, map[bool]string{true: " loss"}[p.Loss != nil && p.Event != sleap.TrainEnd])
		if p.Event == room.EpochEnd {
			event += fmt.Sprint(" val:", p.ValLoss != nil)
		}
		if !slices.Contains(events, event) {
			events = append(events, event)
		}
		if p.Event == sleap.EpochBegin && p.Epoch == 2 {
			close(due)
		}
	}
	var reports, control *socket
	if err := s.inside(func() (err error) {
		if reports, err = bind(zmq4.Sub, subscribe(hear)); err == nil {
			control, err = bind(zmq4.Pub, publishStop(stop))
		}
		return err
	}); err != nil {
		s.t.Fatal(err)
	}
	raw, _ := os.ReadFile(filepath.Join(s.dir, "centroid.yaml"))
	config, _ := sleap.ParseConfig(raw)
	o := s.run(func(p *testenv.Process) {
		switch ending {
		case "stop":
			<-due
			close(stop)
		case "signal":
			<-due
			p.Signal(syscall.SIGTERM)
		}
	}, sleap.TrainArgs(&spec, sleap.Run{
		Config: config, ConfigFile: "centroid.yaml", Dir: filepath.Join(s.dir, name), Files: files,
		PublishPort: reports.port(), ControllerPort: control.port(),
	})...)
	control.close(0)
	reports.close(drainTimeout)
	o.Events = events
	o.Files = s.existing(name, sleap.Checkpoint, sleap.LastCheckpoint, "training_config.yaml", "training_log.csv")
	return o
}

var kindOfCause = regexp.MustCompile(`^[\w.]+(Error|Exception)|^No such option|^Tracking-only mode`)

func (s theatre) run(meanwhile func(*testenv.Process), args ...string) observation {
	cmd := s.command(args...)
	cmd.Dir = s.dir
	p := testenv.Start(s.t, cmd)
	if meanwhile != nil {
		meanwhile(p)
	}
	o := observation{Exit: peers.Wait(s.t, p)}
	if args[0] == "--version" {
		o.Says = versionLine.FindString(p.Stdout.String())
	}
	if o.Exit != 0 {
		o.Says = kindOfCause.FindString(causeOf([]byte(p.Stderr.String())))
	}
	for line := range strings.Lines(p.Stdout.String()) {
		var fields map[string]any
		if _, _, ok := sleap.ParseGUILine([]byte(line)); ok && json.Unmarshal([]byte(line), &fields) == nil {
			o.Events = append(o.Events, strings.Join(slices.Sorted(maps.Keys(fields)), " "))
		}
	}
	o.Events = slices.Compact(o.Events)
	return o
}

func (s theatre) existing(dir string, names ...string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return stampOf(filepath.Join(s.dir, dir, name)) == "" })
}
