package stage

import (
	"path/filepath"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func TestSharesAndDrivesAreSearchedWhereTheyAre(t *testing.T) {
	s := &search{Stager: &Stager{}, on: theWorker, workingDir: `\\nas\lab`}
	for word, want := range map[string]string{`\\nas\lab\videos\`: "//nas/lab/videos", "day1": "//nas/lab/day1", `E:\`: "E:/"} {
		if got := s.absolute(s.pathOn(word)); got != want {
			t.Errorf("%s is looked for at %s, want %s", word, got, want)
		}
	}
	if _, matches := s.matchPart([]string{"*.mp4"}, "b.MP4", false); !matches {
		t.Error("a pattern minds case on a Windows worker")
	}
	for _, c := range [][3]string{
		{"//nas/lab/a", "//nas/lab/b", "//nas/lab"},
		{"//nas/lab", "//other/lab", "/"},
		{"E:/", "E:/a", "E:/"},
		{"E:/a", "E:/b", "E:/"},
		{"E:/a", "F:/a", "/"},
	} {
		if got := commonFolder(c[0], c[1]); got != c[2] {
			t.Errorf("%s and %s have %s in common, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestAMappingMayLeadToAShare(t *testing.T) {
	mappings := []config.PathMapping{{Local: "/Volumes/lab", Worker: `\\nas\lab`}}
	if got, _ := mapPath(mappings, "/Volumes/lab/v.mp4"); got != "//nas/lab/v.mp4" {
		t.Errorf("the worker's path is %q, want one on the share", got)
	}
	if got := unmapPath(mappings, `\\nas\lab\day1\v.mp4`); got != "/Volumes/lab/day1/v.mp4" {
		t.Errorf("the laptop's path is %q, want one in /Volumes/lab", got)
	}
}

func TestTheRecycleBinIsNotTracked(t *testing.T) {
	t.Chdir(t.TempDir())
	(&laptop{t: t}).write("$RECYCLE.BIN/old.mp4", "", "System Volume Information/x.mp4", "", "a.mp4", "")
	s := &search{wanted: sleap.IsVideo, on: thisMachine}
	if err := s.match(t.Context(), ".", nil, nil); err != nil || len(s.videos) != 1 {
		t.Errorf("found %+v (%v), want a.mp4 alone", s.videos, err)
	}
}

func TestAResultGetsANameThatThisSystemTakes(t *testing.T) {
	want := "10:30/lr:0.1.slp"
	if testenv.Windows {
		want = "10%3A30/lr%3A0.1.slp"
	}
	result := Result{Kind: "predictions", inBatch: true}
	if got, err := result.placeIn("out", "10:30/lr:0.1.slp"); err != nil || got != filepath.Join("out", want) {
		t.Errorf("it goes to %q (%v), want out/%s", got, err, want)
	}
	var faults sleap.Faults
	faults.Check(room.JobSpec{Kind: room.JobTrain, Train: &room.TrainSpec{Configs: make([]room.TrainConfig, 1), RunName: "lr:0.1"}})
	if refused := len(faults.List) > 0; refused != testenv.Windows {
		t.Errorf("the run name lr:0.1 has the faults %+v; want one on Windows, and only there", faults.List)
	}
}
