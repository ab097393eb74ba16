package sleap

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func TestTheSummaryHasARowForEachVideo(t *testing.T) {
	numbers := &room.Numbers{Frames: 3, FramesWithAnimal: 2, Animals: 1, MostAnimals: 2, MeanScore: new(0.5)}
	numbers.MissingPoints = new(0.0)
	empty := room.Step{Numbers: &room.Numbers{Frames: 9}, Doubt: &room.Doubt{Text: "none"}}
	got := string(Summary([]room.Job{
		{Name: "z, é.mp4", State: room.Succeeded, Steps: []room.Step{{Numbers: numbers}}},
		{Name: "b.mp4", State: room.Failed, Reason: "it crashed"},
		{Name: "a.mp4", State: room.Succeeded, Steps: []room.Step{empty}},
	}))
	want := "\uFEFFvideo,state,frames,frames_with_animal,share_with_animal,animals_per_frame,most_animals," +
		"mean_score,share_of_points_missing,tracks,warning\r\n" +
		"a.mp4,succeeded,9,0,0,0,0,,,0,none\r\n" +
		"b.mp4,failed,,,,,,,,,it crashed\r\n" +
		"\"z, é.mp4\",succeeded,3,2,0.666667,1,2,0.5,0,0,\r\n"
	if got != want {
		t.Errorf("got\n%q\nwant\n%q", got, want)
	}
}

func TestNoCellOfTheSummaryIsAFormula(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1.mp4": "'=1+1.mp4", "+a": "'+a", "-a": "'-a", "@a": "'@a", " =a": "' =a", "a;=b": "a;'=b", `a;"=b`: `a;'"=b`,
		"day-1/a=b.mp4": "day-1/a=b.mp4",
	} {
		if got := textCell(name); got != want {
			t.Errorf("%q became %q, want %q", name, got, want)
		}
	}
	if got := textCell("a\t=b\r\n=c"); strings.ContainsAny(got, "\t\r\n") {
		t.Errorf("%q can start another cell or row", got)
	}
}

func TestASummaryReplacesOnlyWhatItCovers(t *testing.T) {
	a, b := room.Job{Name: "=a.mp4"}, room.Job{Name: "b.mp4"}
	ours := string(Summary([]room.Job{a}))
	path := filepath.Join(t.TempDir(), SummaryFile)
	if !SummaryMayReplace(path, nil) {
		t.Error("a name that is free was refused")
	}
	for what, c := range map[string]struct {
		old    string
		videos []room.Job
		want   bool
	}{
		"the same videos":     {ours, []room.Job{a}, true},
		"more videos":         {ours, []room.Job{a, b}, true},
		"other videos":        {ours, []room.Job{b}, false},
		"the user's own file": {"mouse,weight\n", []room.Job{a}, false},
		"an added column":     {strings.ReplaceAll(ours, "\r\n", ",notes\r\n"), []room.Job{a}, false},
		"too large a file":    {ours + strings.Repeat("\n", maxSummaryBytes), []room.Job{a}, false},
	} {
		if err := os.WriteFile(path, []byte(c.old), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := SummaryMayReplace(path, c.videos); got != c.want {
			t.Errorf("%s: got %v, want %v", what, got, c.want)
		}
	}
}
