package stage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTwoVideosOfOneNameAreNotTakenForOne(t *testing.T) {
	l := newLaptop(t)
	l.write("c.yaml", someConfig, filepath.Join(l.mount, "c.yaml"), someConfig)
	onLaptop := func(labels ...string) error {
		return l.Prepare(t.Context(), training("c.yaml", labels...))
	}
	onWorker := func(labels ...string) error {
		_, err := l.Client.Submit(t.Context(), training("c.yaml", labels...))
		return err
	}
	for dir, submit := range map[string]func(...string) error{
		"here": onLaptop, filepath.Join(l.mount, "seen"): onLaptop, filepath.Join(l.mount, "alone"): onWorker,
	} {
		in := func(name string) string { return filepath.Join(dir, name) }
		l.write(in("l.slp"), l.sample("three.slp", "day1/cam.mp4", "/x/1/cam.mp4", "/data/a/cam.mp4", "/x/2/cam.mp4"),
			in("one.slp"), l.sample("one.slp", storedClip, "/x/1/cam.mp4"), in("two.slp"), l.sample("one.slp", storedClip, "/x/2/cam.mp4"),
			in("cam.mp4"), "one of the two", in("spare.avi"), "spare")
		wantFault(t, submit(in("l.slp")), "the video /x/2/cam.mp4 of l.slp is")
		wantFault(t, submit(in("one.slp"), in("two.slp")), "/x/1/cam.mp4 and /x/2/cam.mp4 are two videos")
		l.write(in("1/cam.mp4"), "day 1", in("2/cam.mp4"), "day 2")
		must(t, submit(in("l.slp")))
	}
	spec := training("c.yaml", "here/l.slp")
	must(t, l.Prepare(t.Context(), spec))
	for i, want := range []string{"day 1", "day 2"} {
		link := spec.Train.Videos[i]
		if got, _ := os.ReadFile(link.Path); string(got) != want || !link.Guessed {
			t.Errorf("%+v leads to %q, want %q as a guess", link, got, want)
		}
	}
	spec = training("c.yaml", "here/one.slp", "here/two.slp")
	spec.Train.PrefixMap = map[string]string{"/x/1": "here", "/x/2": "here"}
	must(t, l.Prepare(t.Context(), spec))
}

func TestOverwrittenFramesAreTrackedAgain(t *testing.T) {
	l := newLaptop(t)
	theirs := filepath.Join(l.mount, "theirs", "0.png")
	l.write("model/best.ckpt", "weights", "ours/0.png", "old", theirs, "old")
	l.runBatch(t.Context(), "ours", "theirs")
	if status := l.runBatch(t.Context(), "ours", "theirs"); status.Skipped != 2 {
		t.Fatalf("got %+v, want both skipped", status)
	}
	l.write("ours/0.png", "new", theirs, "new")
	if status := l.runBatch(t.Context(), "ours", "theirs"); status.Skipped != 0 || status.Succeeded != 2 {
		t.Errorf("got %+v, want both tracked again", status)
	}
}

func TestCheckpointsAreFoundOrSent(t *testing.T) {
	l := newLaptop(t)
	const theirs = "models/mice/best.ckpt"
	trained := filepath.Join(l.mount, theirs)
	l.write("c.yaml", someConfig, "l.pkg.slp", l.sample("embedded.pkg.slp"), trained, "weights",
		"fetched/mice/best.ckpt", "weights", "renamed/best.ckpt", "weights", "base.ckpt", "weights",
		"other.ckpt", "WEIGHTS", "a.mp4", "a", "notes.txt", "")
	then := time.Now().Add(-time.Hour)
	for _, file := range []string{trained, "renamed/best.ckpt", "base.ckpt", "other.ckpt"} {
		must(t, os.Chtimes(file, then, then))
	}
	spec := training("c.yaml", "l.pkg.slp")
	spec.Train.Resume = "fetched/mice/best.ckpt"
	spec.Train.Args = []string{"model_config.pretrained_backbone_weights=base.ckpt"}
	must(t, l.Prepare(t.Context(), spec))
	usesTheirs := spec.Train.Resume == theirs && strings.HasSuffix(spec.Train.Args[0], `="`+theirs+`"`)
	if got := l.uploaded(); got != "l.pkg.slp" || !usesTheirs {
		t.Errorf("the worker got %s for %+v, want its own checkpoint to be used", got, spec.Train)
	}

	spec = tracking("a.mp4", "renamed", "--head_ckpt_path", "other.ckpt", "--overlay_path=notes.txt")
	must(t, l.Prepare(t.Context(), spec))
	if got, _ := os.ReadFile(spec.Track.Args[1]); string(got) != "WEIGHTS" || !filepath.IsAbs(spec.Track.Args[1]) {
		t.Errorf("%v leads to %q, want the upload", spec.Track.Args, got)
	}
	if got := spec.Track.ModelPaths[0]; got != "models/mice" {
		t.Errorf("the renamed model became %s, want the worker's own", got)
	}
	if !strings.Contains(l.heard(), "--overlay_path notes.txt is a file of this machine") {
		t.Errorf("the user heard only:\n%s", l.heard())
	}
	spec = tracking("a.mp4", "models/mice", "--backbone_ckpt_path=gone.ckpt")
	wantFault(t, l.Prepare(t.Context(), spec), "gone.ckpt does not exist")
}

func TestTheNewerModelIsNamed(t *testing.T) {
	l := newLaptop(t)
	l.write("a.mp4", "a")
	for _, dir := range []string{"fetched", filepath.Join(l.mount, "models")} {
		for i, name := range []string{"mice.centroid", "mice.centroid-1", "mice.centroid-2", "rats.centroid"} {
			checkpoint := filepath.Join(dir, name, "best.ckpt")
			l.write(checkpoint, dir+name)
			then := time.Now().Add(time.Duration(i-9) * time.Hour)
			must(t, os.Chtimes(checkpoint, then, then))
		}
	}
	for model, want := range map[string]string{
		"fetched/mice.centroid":            "although " + realPath("fetched/mice.centroid-2"),
		"models/mice.centroid-1/best.ckpt": "although the worker's models/mice.centroid-2 was trained later",
		"models/mice.centroid-2":           "",
	} {
		l.said = nil
		must(t, l.Prepare(t.Context(), tracking("a.mp4", model)))
		if !strings.Contains(l.heard(), want) || strings.Contains(l.heard(), "trained later") != (want != "") {
			t.Errorf("for %s the user heard:\n%s\nwant %q", model, l.heard(), want)
		}
	}
}

func TestLabelsOfAnotherFormatAreRefusedAtOnce(t *testing.T) {
	l := newLaptop(t)
	l.write("c.yaml", someConfig, "x.nwb", hdf5Magic)
	err := l.Prepare(t.Context(), training("c.yaml", "x.nwb"))
	wantFault(t, err, "x.nwb is not a .slp file")
	if !room.HasCode(err, room.CodeBadRequest) || l.uploaded() != "" {
		t.Errorf("got %v, after the upload of %q", err, l.uploaded())
	}
}

func TestOnlyAModelOfTheWorkerIsAModelsNamesake(t *testing.T) {
	l := newLaptop(t)
	l.write("best.ckpt", "weights", "training_config.yaml", someConfig, "a.mp4", "a",
		"run/best.ckpt", "ours", filepath.Join(l.mount, "run", "best.ckpt"), "theirs")
	must(t, l.Prepare(t.Context(), tracking("a.mp4", "best.ckpt"), tracking("a.mp4", "run")))
	if heard := l.heard(); strings.Count(heard, "differs from") != 1 || !strings.Contains(heard, "run differs from") {
		t.Errorf("the user heard:\n%s\nwant that only run differs from the worker's", heard)
	}
}
