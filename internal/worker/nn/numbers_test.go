package nn

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

func samplePath(t *testing.T, name string) string {
	t.Helper()
	return filepath.Join(testenv.RepoRoot(t), "testdata", name)
}

func TestNumbersOfPredictions(t *testing.T) {
	// The file has 20 frames of two animals with three points. One animal is absent once, and one has a point missing.
	want := room.Numbers{
		Frames: 40, FramesWithAnimal: 20, Animals: 39.0 / 40, MostAnimals: 2,
		MeanScore: new((38*0.875 + 0.25) / 39), MissingPoints: new(1.0 / 117), Tracks: 3,
	}
	got, err := readNumbers(samplePath(t, "review/clip.slp"), 40)
	if err != nil || !reflect.DeepEqual(*got, want) {
		t.Fatalf("got %v (%v), want %v", got, err, want)
	}
	const line = "40 frames, 50% with an animal, 0.97 animals in a frame, mean score 0.86, <1% of points missing, 3 tracks"
	if got.String() != line {
		t.Errorf("got %q, want %q", got, line)
	}
}

func TestAPersonsLabelsAreNoPredictions(t *testing.T) {
	got, err := readNumbers(samplePath(t, "labels/one.slp"), 0)
	if err != nil || got.Frames == 0 || *got != (room.Numbers{Frames: got.Frames}) {
		t.Errorf("got %+v (%v), want frames without an animal", got, err)
	}
}

func TestAModelThatFoundNothing(t *testing.T) {
	for what, c := range map[string]struct {
		predictions string
		evaluation  *room.Evaluation
		doubted     bool
	}{
		"no animal":            {"labels/one.slp", nil, true},
		"none in its place":    {"review/clip.slp", &room.Evaluation{Recall: new(0.0)}, true},
		"small animals":        {"review/clip.slp", &room.Evaluation{MAP: new(0.0)}, false},
		"no evaluation at all": {"", nil, false},
	} {
		dir := t.TempDir()
		if data, err := os.ReadFile(samplePath(t, c.predictions)); err == nil {
			if err := os.WriteFile(filepath.Join(dir, validationPredictions), data, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if got := doubtOfModel(dir, c.evaluation); (got != nil) != c.doubted {
			t.Errorf("%s: got %+v, want a doubt: %v", what, got, c.doubted)
		}
	}
}

func TestFarFewerAnimalsIsUnderHalfTheMedian(t *testing.T) {
	for _, c := range []struct {
		animals []float64
		want    []int
	}{
		{[]float64{2, 2, 0.9, 1, 2}, []int{2}},
		{[]float64{0.1, 2}, []int{0}},
		{[]float64{0, 0, 0, 2, 0.5}, []int{4}},
		{[]float64{1, 1, 1, 10}, nil},
		{[]float64{0, 0}, nil},
	} {
		var videos []room.Job
		for _, animals := range c.animals {
			videos = append(videos, room.Job{Steps: []room.Step{{Numbers: &room.Numbers{Animals: animals}}}})
		}
		if got := slices.Sorted(maps.Keys(DoubtsAmong(append(videos, room.Job{})))); !slices.Equal(got, c.want) {
			t.Errorf("of %v, the videos %v are doubted, want %v", c.animals, got, c.want)
		}
	}
}

func TestAMarkEndsAProgramsOutputWhereverItIsSplit(t *testing.T) {
	const mark, own = "\x1eMARK", "text \x1eMA with no newline"
	all := own + mark + "nobody's"
	for split := range len(all) {
		var got bytes.Buffer
		stream := newMarkedStream(mark)
		done := stream.direct(&got)
		_, _ = stream.Write([]byte(all[:split]))
		_, _ = stream.Write([]byte(all[split:]))
		select {
		case <-done:
		default:
			t.Errorf("split at %d, the mark was missed", split)
		}
		if got.String() != own {
			t.Errorf("split at %d, the output is %q, want %q", split, &got, own)
		}
	}
}

func TestAPythonRunsAThousandPrograms(t *testing.T) {
	if !(&interpreter{runs: 999}).canServe("") || (&interpreter{runs: 1000}).canServe("") {
		t.Error("want 1000 programs in one process, and no more")
	}
}
