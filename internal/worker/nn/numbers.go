package nn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// errNoPoses is for the predictions of a model that finds something else.
var errNoPoses = errors.New("they are masks, boxes or centroids, and no poses")

// readNumbers counts what a file of predictions has. sleap-nn may leave out the frames
// in which it found nothing, so looked says how many it reported to have seen.
func readNumbers(path string, looked int64) (*room.Numbers, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	predictions, err := slp.OpenPredictions(f, info.Size())
	if err != nil {
		return nil, err
	}
	t := tally{predictions: predictions, tracks: map[int]bool{}}
	if err := predictions.Scan(t.addFrame); err != nil {
		return nil, err
	}
	if t.animals == 0 && predictions.HasShapes() {
		return nil, errNoPoses
	}
	return t.result(max(looked, predictions.Len())), nil
}

// tally adds up the frames of predictions.
type tally struct {
	predictions *slp.Predictions
	buffer      []slp.Point

	framesWithAnimal, animals, points, missing, scored int64
	mostAnimals                                        int
	scores                                             float64
	tracks                                             map[int]bool
}

func (t *tally) addFrame(_ int64, frame slp.Frame) error {
	before := t.animals
	for _, instance := range frame.Instances {
		if err := t.addInstance(instance); err != nil {
			return err
		}
	}
	if found := t.animals - before; found > 0 {
		t.framesWithAnimal++
		t.mostAnimals = max(t.mostAnimals, int(found))
	}
	return nil
}

// addInstance passes over a person's label, and a prediction that has no point at all.
func (t *tally) addInstance(instance slp.Instance) (err error) {
	if !instance.Predicted {
		return nil
	}
	if t.buffer, err = t.predictions.AppendPoints(t.buffer[:0], instance); err != nil {
		return err
	}
	points := len(t.buffer)
	found := len(slices.DeleteFunc(t.buffer, slp.Point.Missing))
	if found == 0 {
		return nil
	}
	t.animals++
	t.points += int64(points)
	t.missing += int64(points - found)
	// JSON has no room for a score that is not finite, or for a sum that has overflowed.
	if math.Abs(instance.Score) <= math.MaxFloat32 {
		t.scored++
		t.scores += instance.Score
	}
	if instance.Track >= 0 {
		t.tracks[instance.Track] = true
	}
	return nil
}

func (t *tally) result(frames int64) *room.Numbers {
	n := &room.Numbers{Frames: frames, FramesWithAnimal: t.framesWithAnimal, MostAnimals: t.mostAnimals, Tracks: len(t.tracks)}
	if t.animals > 0 {
		n.Animals = float64(t.animals) / float64(frames)
		n.MissingPoints = new(float64(t.missing) / float64(t.points))
	}
	if t.scored > 0 {
		n.MeanScore = new(t.scores / float64(t.scored))
	}
	return n
}

func hasNoAnimal(step room.Step) bool {
	return step.Numbers != nil && step.Numbers.FramesWithAnimal == 0
}

// doubtOfTracking is nil unless the step found no animal.
func (p *Plan) doubtOfTracking(step room.Step) *room.Doubt {
	if !hasNoAnimal(step) {
		return nil
	}
	name := cmp.Or(p.Name, filepath.Base(p.Track.DataPath))
	return &room.Doubt{
		Kind: room.DoubtNoAnimal,
		Text: fmt.Sprintf("no animal was found in %s (%d frames)", name, step.Numbers.Frames),
		Hint: "check that the models are for this animal and camera; " +
			"try a lower --peak-threshold, such as 0.1, or label some frames of the video and train again",
	}
}

// DoubtsAmong compares the videos of a batch. For each that has fewer than half the
// animals of the median video, it returns a doubt under the video's index.
func DoubtsAmong(videos []room.Job) map[int]*room.Doubt {
	var counts []float64
	for _, video := range videos {
		if n := video.Numbers(); n != nil && n.Animals > 0 {
			counts = append(counts, n.Animals)
		}
	}
	slices.Sort(counts)
	doubts := map[int]*room.Doubt{}
	for i, video := range videos {
		n := video.Numbers()
		if n == nil || n.Animals == 0 {
			continue
		}
		if usual := counts[len(counts)/2]; n.Animals < usual/2 {
			const format = "%s has far fewer animals than the rest of its batch: %.2g in a frame, where %.2g are usual"
			doubts[i] = &room.Doubt{
				Kind: room.DoubtFewAnimals,
				Text: fmt.Sprintf(format, video.Name, n.Animals, usual),
				Hint: "look at the video for other light, focus or framing; " +
					"if the animals are there, label some of its frames and train again",
			}
		}
	}
	return doubts
}
