package jobs

import (
	"archive/zip"
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func (b bench) sample(name string) string {
	return filepath.Join(testenv.RepoRoot(b.t), "testdata", "labels", name)
}

func TestAJobRunsItsConfigAsSubmitted(t *testing.T) {
	b := sleapBench(t)
	busy := b.submit(training(room.TrainSpec{}, configOf("centroid", "hold: true")))
	var ids []string
	for sigma := range 3 {
		b.write("base.yaml", fmt.Sprintf("name: base%d\n", sigma))
		model := fmt.Sprintf("model_config: {head_configs: {centroid: {sigma: %d}}}\n", sigma)
		b.write("sweep.yaml", "defaults: [base, _self_]\n"+model+someLabels)
		ids = append(ids, b.submit(training(room.TrainSpec{Labels: "labels.slp"}, room.TrainConfig{Path: "sweep.yaml"})))
	}
	b.write("labels.slp", "saved again")
	b.must(b.Cancel(busy))
	for sigma, id := range ids {
		seen := b.read(b.ends(id, room.Succeeded).Steps[0].Result, "training_config.yaml")
		if !strings.Contains(seen, fmt.Sprintf("sigma: %d", sigma)) || !strings.Contains(seen, fmt.Sprintf("name: base%d", sigma)) {
			t.Errorf("job %d trained with\n%s", sigma, seen)
		}
		if log := b.text(id, room.Stderr); !strings.Contains(log, "labels.slp has changed since the job was submitted") {
			t.Error(log)
		}
	}
}

func (b bench) zip(name string, files map[string]string) room.TrainConfig {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range files {
		w, err := archive.Create(name)
		b.check(err)
		_, err = w.Write([]byte(content))
		b.check(err)
	}
	b.check(archive.Close())
	return room.TrainConfig{Path: b.write(name, packed.String())}
}

func TestAnExportedPackageTrains(t *testing.T) {
	b := sleapBench(t)
	labels := b.read(b.sample("embedded.pkg.slp"))
	config := func(head string) string {
		return "data_config: {train_labels_path: [mice.pkg.slp]}\nmodel_config: {head_configs: {" + head + ": {}}}"
	}
	job := b.ends(b.submit(training(room.TrainSpec{}, b.zip("job.zip", map[string]string{
		"job/centered_instance.yaml": config("centered_instance"),
		"job/centroid.yaml":          config("centroid"),
		"job/jobs.yaml":              "training: []\ninference: []",
		"../../mice.pkg.slp":         labels,
		"__MACOSX/._centroid.yaml":   "\x00",
	}))), room.Succeeded)
	unpacked, _ := filepath.Glob(filepath.Join(b.cfg.Dir, "uploads", "*", "*"))
	if job.Summary != "train centroid, centered_instance" || len(unpacked) != 1 || b.read(unpacked[0]) != labels {
		t.Fatalf("%s, with %v", job.Summary, unpacked)
	}
	if seen := b.read(job.Steps[1].Result, "training_config.yaml"); !strings.Contains(seen, unpacked[0]) {
		t.Error(seen)
	}

	crowd := map[string]string{}
	for i := range 1001 {
		crowd[fmt.Sprint(i)] = ""
	}
	b.wantFaults(training(room.TrainSpec{}, b.zip("crowd.zip", crowd)), "configs[0] more than 1000 files")
	b.wantFaults(training(room.TrainSpec{}, b.zip("model.zip", map[string]string{"best.ckpt": ""})), "configs[0] holds no config")
	b.wantFaults(training(room.TrainSpec{Labels: "job.zip"}, configOf("centroid", "")), "labels is a zip file")
}

func TestTheWorkerNamesEveryMissingVideo(t *testing.T) {
	b := sleapBench(t)
	b.write("three.slp", b.read(b.sample("three.slp")))
	b.wantFaults(training(room.TrainSpec{Labels: "three.slp"}, configOf("centroid", "")),
		"labels day1/cam.mp4", "labels /data/a/cam.mp4", "labels spare.avi")
	// A tracking of the labelled frames does without the video that has none.
	b.wantFaults(room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{DataPath: "three.slp", ModelPaths: []string{"."}}},
		"dataPath day1/cam.mp4", "dataPath /data/a/cam.mp4")
}

func TestATrackingOfNoFrameFails(t *testing.T) {
	b := sleapBench(t)
	b.write("model/best.ckpt", "")
	clip := b.write("clip.mp4", "stand_in: {copy: '"+b.sample("empty.slp")+"'}")
	spec := room.JobSpec{
		Kind:  room.JobTrack,
		Track: &room.TrackSpec{DataPath: clip, ModelPaths: []string{"model"}, Frames: "500-600"},
	}
	if job := b.ends(b.submit(spec), room.Failed); !strings.Contains(job.Reason, "no frame") || job.Steps[0].Result != "" {
		t.Errorf("%+v", job)
	}
}

func TestAnAncientSleapNNIsRefusedAtOnce(t *testing.T) {
	b := sleapBench(t).wrapped("export STAND_IN_VERSION=0.0.5")
	b.wantFaults(training(room.TrainSpec{}, configOf("centroid", "")), "sleap-nn needs 0.1.0 or later")
	if known := b.SleapNN(); known.Version != "0.0.x" || known.Problem == "" {
		t.Errorf("%+v", known)
	}
}
