package sleap

import (
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// FormOption is an option as the page's form gets it.
type FormOption struct {
	Option
	// Later says that the option needs [room.FeatureSleap].
	Later bool `json:"later,omitempty"`
}

// Form returns the options of a kind of job.
func Form(kind room.JobKind) (form []FormOption) {
	for _, o := range Options(kind) {
		form = append(form, FormOption{Option: o, Later: o.later})
	}
	return form
}

// Restore completes a job that was made from the [Outline] of an earlier one,
// with what the outline left out: the text of configs, links to videos, and a key to W&B.
func Restore(spec, earlier room.JobSpec) (room.JobSpec, error) {
	if spec.Track != nil && earlier.Track != nil && spec.Track.DataPath == earlier.Track.DataPath {
		track := *spec.Track
		track.Videos, track.LocalPath = earlier.Track.Videos, earlier.Track.LocalPath
		spec.Track = &track
	}
	if spec.Train == nil || earlier.Train == nil {
		return spec, nil
	}
	train := *spec.Train
	train.Configs, train.Args = slices.Clone(train.Configs), slices.Clone(train.Args)
	train.Videos = slices.Concat(train.Videos, earlier.Train.Videos)
	var faults Faults
	for i, config := range train.Configs {
		switch {
		case config.Earlier == 0:
		case config.Earlier < 0 || config.Earlier > len(earlier.Train.Configs):
			faults.Bad("configs", "the earlier job has no config %d", config.Earlier)
		default:
			train.Configs[i] = earlier.Train.Configs[config.Earlier-1]
		}
	}
	outlined := Outline(earlier).Train.Args
	for i, word := range train.Args {
		if at := slices.Index(outlined, word); at >= 0 && strings.HasSuffix(word, redacted) {
			train.Args[i] = earlier.Train.Args[at]
		}
	}
	spec.Train = &train
	return spec, faults.Err(room.JobTrain)
}
