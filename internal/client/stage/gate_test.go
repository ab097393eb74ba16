package stage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	madeUpKey = "-----BEGIN OPENSSH PRIVATE KEY-----\nmade up\n"
	someMP4   = "\x00\x00\x00\x18ftypmp42"
	// storedClip is the video of the sample one.slp.
	storedClip = "/laptop/videos/clip.mp4"
)

func TestOfAFolderOnlyWhatTheJobReadsLeaves(t *testing.T) {
	l := newLaptop(t)
	l.write("best.ckpt", "weights", "training_config.yaml", someConfig, ".ssh/id", madeUpKey, "diary.txt", "dear",
		"frames/0.png", "a frame", "frames/notes.txt", "notes", "frames/more/1.png", "no frame of it")
	must(t, l.Prepare(t.Context(), tracking("frames", "best.ckpt")))
	if got, want := l.uploaded(), "0.png best.ckpt training_config.yaml"; got != want {
		t.Errorf("the worker got %s, want %s", got, want)
	}
	l.write("unread.slp", "labels that only sleap-io can judge",
		"Videos/day/a.mp4", "a", "Videos/.old/b.mp4", "b", "Videos/c.txt", "c")
	spec := tracking("unread.slp", "best.ckpt")
	spec.Track.PrefixMap = map[string]string{"/old": "Videos"}
	must(t, l.Prepare(t.Context(), spec))
	if got, want := l.uploaded(), "0.png a.mp4 best.ckpt training_config.yaml unread.slp"; got != want {
		t.Errorf("the worker got %s, want %s", got, want)
	}
}

func TestAColleaguesLabelsTakeNothingPrivate(t *testing.T) {
	l := newLaptop(t)
	l.write("c.yaml", someConfig, ".ssh/id", madeUpKey, ".ssh/a.mp4", "among keys", "key.pem", madeUpKey, "diary.txt", "dear",
		"Pictures/pass.jpg", "\xff\xd8\xff")
	for name, c := range map[string]struct{ stored, content, fault string }{
		"folder":   {"cam.mp4", "-> ../.ssh", "is not a file, but the folder"},
		"key":      {"cam.mp4", "-> ../.ssh/id", "is a key"},
		"among":    {"cam.mp4", "-> ../.ssh/a.mp4", "lies among keys"},
		"pem":      {"cam.mp4", "-> ../key.pem", "is a key"},
		"copy":     {"cam.mp4", madeUpKey, "is a key"},
		"text":     {"cam.mp4", "-> ../diary.txt", "diary.txt, which is no video"},
		"picture":  {"cam.mp4", "-> ../Pictures/pass.jpg", "which is no video"},
		"linked":   {"0.jpg", "-> ../Pictures/pass.jpg", "outside the project"},
		"climbing": {"../Pictures/pass.jpg", "", "outside the project"},
	} {
		l.write(name+"/l.slp", l.sample("one.slp", storedClip, c.stored))
		if c.content != "" {
			l.write(name+"/"+c.stored, c.content)
		}
		wantFault(t, l.Prepare(t.Context(), training("c.yaml", name+"/l.slp")), c.fault)
	}
	// Nor does a prefix map vouch for what climbs out of its folder.
	l.write("mapped/l.slp", l.sample("one.slp", storedClip, "/d/../Pictures/pass.jpg"))
	spec := training("c.yaml", "mapped/l.slp")
	spec.Train.PrefixMap = map[string]string{"/d": "mapped"}
	wantFault(t, l.Prepare(t.Context(), spec), "neither here nor on the worker")

	l.write("conf/c.yaml", someConfig+"defaults: [gh/hosts]\n", "conf/gh", "-> ../gh", "gh/hosts.yaml", "token: made up\n",
		"conf/linked.yaml", "-> ../gh/hosts.yaml", "l.pkg.slp", l.sample("embedded.pkg.slp"))
	wantFault(t, l.Prepare(t.Context(), training("conf/c.yaml", "l.pkg.slp")), "outside the config's folder")
	wantFault(t, l.Prepare(t.Context(), training("conf/linked.yaml", "l.pkg.slp")), "no config of SLEAP")
	l.write("saved/jobs.yaml", "training: [{cfg: hosts}]\ninference: []\n", "saved/hosts", "-> ../gh/hosts.yaml")
	wantFault(t, l.Prepare(t.Context(), training("saved", "l.pkg.slp")), "no config of SLEAP")
	if got := l.uploaded(); got != "" {
		t.Errorf("the worker got %s, want nothing", got)
	}

	spec = training("c.yaml", "climbing/l.slp")
	spec.Train.PrefixMap = map[string]string{"../Pictures": "Pictures"}
	must(t, l.Prepare(t.Context(), spec))
}

func TestOtherDrivesAndDataStoresNeedNoFlag(t *testing.T) {
	l := newLaptop(t)
	drive := realPath(t.TempDir())
	l.write("c.yaml", someConfig, filepath.Join(drive, "far.mp4"), "far", filepath.Join(drive, "3f9a1c"), someMP4,
		"a/l.slp", l.sample("one.slp", storedClip, "far.mp4"), "a/far.mp4", "-> "+filepath.Join(drive, "far.mp4"),
		"b/l.slp", l.sample("one.slp", storedClip, "stored.mp4"), "b/stored.mp4", "-> "+filepath.Join(drive, "3f9a1c"),
		"set/raw/l.slp", l.sample("one.slp", storedClip, "annexed.mp4"), "set/raw/annexed.mp4", "-> ../.git/annex/objects/MD5E-1.mp4",
		"set/.git/annex/objects/MD5E-1.mp4", "annexed", "set/.git/annex/objects/MD5E-2.ckpt", "weights",
		"set/model/best.ckpt", "-> ../.git/annex/objects/MD5E-2.ckpt")
	must(t, l.Prepare(t.Context(), training("c.yaml", "a/l.slp", "b/l.slp", "set/raw/l.slp")))
	must(t, l.Prepare(t.Context(), tracking("a/far.mp4", "set/model")))
	if got, want := l.uploaded(), "annexed.mp4 best.ckpt far.mp4 l.slp l.slp l.slp stored.mp4"; got != want {
		t.Errorf("the worker got %s, want %s", got, want)
	}
	const outside = "sending from outside the project's folder: "
	want := outside + filepath.Join(drive, "far.mp4") + "\n" + outside + filepath.Join(drive, "3f9a1c") + "\nuploading"
	if !strings.HasPrefix(l.heard(), want) || strings.Count(l.heard(), outside) != 2 {
		t.Errorf("the user heard:\n%s\nwant first:\n%s", l.heard(), want)
	}
}

func TestABatchPassesTheGateToo(t *testing.T) {
	l := newLaptop(t)
	l.write("model/best.ckpt", "weights", ".ssh/id", madeUpKey, "day/a.mp4", "a", "day/key.mp4", "-> ../.ssh/id",
		"day/far.mp4", "-> ../far.mp4", "far.mp4", "far")
	status := l.runBatch(t.Context(), "day")
	if got, want := l.uploaded(), "a.mp4 best.ckpt far.mp4"; got != want || status.Failed != 1 {
		t.Errorf("the worker got %s and %d failed, want %s and 1", got, status.Failed, want)
	}
	if !strings.Contains(l.heard(), "outside the project's folder: "+realPath("far.mp4")) {
		t.Errorf("the user heard only:\n%s", l.heard())
	}
}

func TestAVideoOfTheWorkerIsNeverLookedForHere(t *testing.T) {
	l := newLaptop(t)
	l.write("model/best.ckpt", "weights", filepath.Join(l.mount, "day1", "a.mp4"), "the worker's")
	spec := tracking("", "model")
	videos, err := l.Expand(t.Context(), spec.Track, []string{"day1"})
	must(t, err)
	// A worker that is too old for batches, or says so, gets a job for each name that it listed.
	l.write("Videos/a.mp4", "private")
	videos.list[0].path = "Videos/a.mp4"
	_, err = l.PrepareEach(t.Context(), spec, videos)
	must(t, err)
	if got := l.uploaded(); got != "best.ckpt" {
		t.Errorf("the worker got %s, want only the model", got)
	}
}

func TestARecordChoosesNoPlaceOnThisMachine(t *testing.T) {
	l := newLaptop(t)
	there := func(name string) string { return filepath.Join(l.mount, name) }
	elsewhere := t.TempDir()
	l.write(there("p.slp"), "predictions", there(".ssh/authorized_keys"), "theirs", there("Documents/a.json"), "{}",
		there("linked/best.ckpt"), "weights", there("conftest.py"), "code",
		"Documents/thesis.txt", "mine", "linked", "-> "+elsewhere)
	predictions := func(saveAs string) room.Step { return room.Step{Kind: room.JobTrack, Result: "p.slp", SaveAs: saveAs} }
	model := func(path string) room.Step { return room.Step{Kind: room.JobTrain, Result: path} }
	fetch := func(step room.Step) error {
		step.State = room.Succeeded
		return l.Fetch(t.Context(), Results(room.Job{BatchID: "job_1", Steps: []room.Step{step}}), ".", true)
	}
	for _, step := range []room.Step{
		predictions(".ssh/authorized_keys"), predictions(".config/p.slp"), predictions("bin/ls"), predictions("Makefile"),
		predictions("../p.slp"), predictions("/p.slp"), predictions("Code/settings.json"), predictions("linked/p.slp"),
		model(".ssh"), model("Documents"), model("linked"), model("conftest.py"), model(".."),
		{Kind: room.JobTrack, Exports: []string{"conftest.py"}},
	} {
		if fetch(step) == nil {
			t.Errorf("%+v was fetched", step)
		}
	}
	l.write(there("run/best.ckpt"), "weights", there("run/viz/0.png"), "picture",
		there("run/.git/config"), "x", there("run/__init__.py"), "x")
	must(t, fetch(model("run")))
	must(t, fetch(predictions("day1/cam.predictions.slp")))
	got := strings.Join(filesBelow("."), " ")
	if want := "Documents/thesis.txt day1/cam.predictions.slp linked run/best.ckpt run/viz/0.png"; got != want {
		t.Errorf("the folder has %s, want %s", got, want)
	}
	if entries, _ := os.ReadDir(elsewhere); len(entries) > 0 || !strings.Contains(l.heard(), "left out 2 of the files") {
		t.Errorf("behind the link is %v, and the user heard:\n%s", entries, l.heard())
	}
}
