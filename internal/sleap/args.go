package sleap

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Run is what the worker has settled for one run of the trainer.
type Run struct {
	Config     Config
	ConfigFile string
	// Dir is the model's folder.
	Dir string
	// Files has the paths for each key that names files.
	Files map[string][]string
	// VideoFlags tell sleap-nn of moved videos, where the labels were not rewritten.
	VideoFlags []string
	// GPUs is how many the job asked for, or 0. Cards is how many the worker gave it, or 0 if sleap-nn chooses.
	GPUs, Cards                 int
	PublishPort, ControllerPort int
}

// TrainArgs returns sleap-nn's arguments for one run.
func TrainArgs(spec *room.TrainSpec, run Run) []string {
	args := append([]string{"train", "--config", run.ConfigFile}, run.VideoFlags...)
	// Without ++, Hydra refuses a key that the file lacks.
	set := func(key, value string) { args = append(args, "++"+key+"="+value) }

	for _, key := range fileKeys {
		switch paths := run.Files[key]; {
		case len(paths) > 0 && IsLabelsKey(key):
			set(key, quoteList(paths))
		case len(paths) > 0:
			set(key, quote(paths[0]))
		case key == KeyValLabels && len(run.VideoFlags) > 0 && !run.Config.Has(key) && !run.Config.HasDefaults():
			set(key, "null") // With a flag for videos, sleap-nn reads the key before its default is there.
		}
	}
	job := room.JobSpec{Kind: room.JobTrain, Train: spec}
	for _, o := range trainOptions {
		if words := o.Words(job); len(words) > 0 && (o.Kind == Integer || o.Kind == Number) {
			for _, key := range o.keys {
				set(key, words[0])
			}
		}
	}
	accelerator, card, _ := strings.Cut(spec.Device, ":")
	if accelerator != "" {
		set(keyAccelerator, accelerator)
	}
	switch {
	case run.Cards > 0: // See the end.
	case card != "":
		set(keyDevices, "1")
		set(keyIndices, "["+card+"]")
	case run.GPUs > 0:
		set(keyDevices, strconv.Itoa(run.GPUs))
		set(keyIndices, "null")
	case accelerator == "cpu":
		set(keyIndices, "null")
	}
	set("trainer_config.save_ckpt", "true")
	set("trainer_config.ckpt_dir", quote(filepath.Dir(run.Dir)))
	set(keyRunName, quote(filepath.Base(run.Dir)))
	set("trainer_config.enable_progress_bar", "false")
	set("trainer_config.zmq.publish_port", strconv.Itoa(run.PublishPort))
	set("trainer_config.zmq.controller_port", strconv.Itoa(run.ControllerPort))
	// The last checkpoint lets a run that was cut off go on where it was.
	set(keySaveLast, "true")

	for _, word := range spec.Args {
		if key, _ := splitOverride(word); strings.HasPrefix(word, key) && strings.Contains(key, ".") && !run.Config.Has(key) {
			word = "++" + word
		}
		args = append(args, word)
	}
	return append(args, cardOverrides(spec, run)...)
}

// quote makes value one string in Hydra's override grammar, where a backslash
// is special only in a run that ends at a quote.
func quote(value string) string {
	quoted, backslashes := []byte{'"'}, 0
	for _, b := range []byte(value) {
		if b == '"' {
			quoted = append(quoted, strings.Repeat(`\`, backslashes+1)...)
		}
		if b == '\\' {
			backslashes++
		} else {
			backslashes = 0
		}
		quoted = append(quoted, b)
	}
	return string(quoted) + strings.Repeat(`\`, backslashes) + `"`
}

func quoteList(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = quote(value)
	}
	return "[" + strings.Join(quoted, ",") + "]"
}

// TrackArgs returns sleap-nn's arguments for one inference. The verb is predict or track.
func TrackArgs(verb string, spec room.TrackSpec) []string {
	args := []string{verb, "--gui"}
	job := room.JobSpec{Kind: room.JobTrack, Track: &spec}
	for _, o := range trackOptions {
		for _, word := range o.Words(job) {
			switch {
			case len(o.keys) == 0:
			case o.Kind == Switch:
				args = append(args, o.keys[0])
			default:
				args = append(args, o.keys[0], word)
			}
		}
	}
	// Other formats come beside the .slp file, by which the worker knows a success.
	if HasFlag(&spec, "--output_format") && !slices.Contains(spec.Args, "slp") {
		args = append(args, "--output_format", "slp")
	}
	return append(args, spec.Args...)
}
