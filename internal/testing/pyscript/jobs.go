package pyscript

import (
	"fmt"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// StandIn returns the path of the program that stands in for sleap-nn.
func StandIn(t *testing.T) string { return testenv.Build(t, "testdata/sleap-nn") }

// Config is a config for the stand-in with its settings, as in "hold: true".
func Config(model, settings string) string {
	return fmt.Sprintf(
		"model_config: {head_configs: {%s: {}}}\ntrainer_config: {max_epochs: 2}\nstand_in: {%s}\n",
		model,
		settings,
	)
}

// TrainJob has a centroid model, and a centered instance one if given two settings.
func TrainJob(labels string, settings ...string) string {
	spec := wire.TrainSpec{
		Type:       string(room.JobTrain),
		Labels:     labels,
		ModelTypes: []string{"centroid", "centered_instance"}[:len(settings)],
	}
	for i, s := range settings {
		content := Config(spec.ModelTypes[i], s)
		if labels == "" {
			content += "data_config: {train_labels_path: [labels.slp]}\n"
		}
		spec.ConfigContents = append(spec.ConfigContents, content)
	}
	return wire.AsJSON(spec)
}

// TrackJob tracks with the model in the folder $DIR/model.
const TrackJob = `{"type":"track","data_path":"$DIR/labels.slp","model_paths":["$DIR/model"],` +
	`"output_path":"predictions.slp","frames":"0-9"}`
