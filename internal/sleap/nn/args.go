package nn

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// quote makes value one string in Hydra's override grammar, where a backslash
// is special only in a run that ends at a quote.
func quote(value string) string {
	quoted, backslashes := []byte{'"'}, 0
	for _, b := range []byte(value) {
		if b == '"' {
			quoted = append(quoted, strings.Repeat(`\`, backslashes+1)...)
		}
		if backslashes++; b != '\\' {
			backslashes = 0
		}
		quoted = append(quoted, b)
	}
	return string(quoted) + strings.Repeat(`\`, backslashes) + `"`
}

// decimal has a point and no exponent, so that every parser reads a float.
func decimal(x float64) string {
	text := strconv.FormatFloat(x, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

func trainArgs(spec *room.TrainSpec, config, run string, publishPort, controllerPort int) []string {
	args := []string{"train", "--config", config}
	// The longest first, as the first prefix that matches is the one that counts.
	for _, old := range slices.SortedFunc(maps.Keys(spec.PrefixMap), func(a, b string) int { return cmp.Or(len(b)-len(a), strings.Compare(a, b)) }) {
		args = append(args, "--prefix-map", old, spec.PrefixMap[old])
	}
	// Without ++, Hydra refuses a key that the file lacks.
	set := func(key, value string) { args = append(args, "++"+key+"="+value) }
	if spec.Labels != "" {
		set("data_config.train_labels_path", "["+quote(spec.Labels)+"]")
	}
	if spec.ValLabels != "" {
		set("data_config.val_labels_path", "["+quote(spec.ValLabels)+"]")
	}
	if spec.MaxEpochs != nil {
		set("trainer_config.max_epochs", strconv.Itoa(*spec.MaxEpochs))
	}
	if spec.BatchSize != nil {
		set("trainer_config.train_data_loader.batch_size", strconv.Itoa(*spec.BatchSize))
		set("trainer_config.val_data_loader.batch_size", strconv.Itoa(*spec.BatchSize))
	}
	if spec.LearningRate != nil {
		set("trainer_config.optimizer.lr", decimal(*spec.LearningRate))
	}
	if spec.Resume != "" {
		set("trainer_config.resume_ckpt_path", quote(spec.Resume))
	}
	set("trainer_config.save_ckpt", "true")
	set("trainer_config.ckpt_dir", quote(filepath.Dir(run)))
	set("trainer_config.run_name", quote(filepath.Base(run)))
	set("trainer_config.enable_progress_bar", "false")
	set("trainer_config.zmq.publish_port", strconv.Itoa(publishPort))
	set("trainer_config.zmq.controller_port", strconv.Itoa(controllerPort))
	return args
}

func trackArgs(verb string, spec room.TrackSpec) []string {
	args := []string{verb, "--data_path", spec.DataPath}
	for _, model := range spec.ModelPaths {
		args = append(args, "--model_paths", model)
	}
	args = append(args, "-o", spec.Output, "--gui")
	if spec.BatchSize != nil {
		args = append(args, "--batch_size", strconv.Itoa(*spec.BatchSize))
	}
	if spec.PeakThreshold != nil {
		args = append(args, "--peak_threshold", decimal(*spec.PeakThreshold))
	}
	if spec.OnlySuggestedFrames {
		args = append(args, "--only_suggested_frames")
	}
	if spec.Frames != "" {
		args = append(args, "--frames", spec.Frames)
	}
	return args
}
