package sleap

import (
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// weightsFlags are the flags of a tracking that name a file for sleap-nn to read, beside our own options.
var weightsFlags = []string{"--backbone_ckpt_path", "--head_ckpt_path"}

// PassedValue is the value of a key or flag that follows --.
type PassedValue struct {
	Name, Text string
	// IsWeights says that the value is the path of a checkpoint.
	IsWeights bool
	// Set puts a path in its place.
	Set func(path string)
}

// PassedValues lists the values that a job passes on. It gives the spec words of its own, for Set to change.
func PassedValues(spec room.JobSpec) (values []PassedValue) {
	switch spec.Kind {
	case room.JobTrain:
		spec.Train.Args = slices.Clone(spec.Train.Args)
		return overrideValues(spec.Train.Args)
	case room.JobTrack, room.JobBatch:
		spec.Track.Args = slices.Clone(spec.Track.Args)
		return flagValues(spec.Track.Args)
	case room.JobRun:
	}
	return nil
}

func overrideValues(words []string) (values []PassedValue) {
	for i, word := range words {
		key, value := splitOverride(word)
		text := strings.Trim(value, `"'`)
		values = append(values, PassedValue{
			Name: key,
			Text: text,
			// Pretrained weights may also be a name that sleap-nn knows.
			IsWeights: (key == keyBackbone || key == keyHead) && IsWeights(text),
			Set:       func(path string) { words[i] = strings.TrimSuffix(word, value) + quote(path) },
		})
	}
	return values
}

func flagValues(words []string) (values []PassedValue) {
	for i, word := range words {
		name, text, joined := strings.Cut(word, "=")
		value := PassedValue{Name: name, Text: text, IsWeights: slices.Contains(weightsFlags, name)}
		switch {
		case !strings.HasPrefix(word, "--"):
			continue
		case joined:
			value.Set = func(path string) { words[i] = name + "=" + path }
		case i+1 < len(words):
			value.Text = words[i+1]
			value.Set = func(path string) { words[i+1] = path }
		default:
			continue
		}
		values = append(values, value)
	}
	return values
}
