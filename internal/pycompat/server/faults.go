package server

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// pythonFields names the fields of a room.JobSpec as the Python tool does.
var pythonFields = map[string]string{
	"configs":       "config_path",
	"labels":        "labels_path",
	"valLabels":     "val_labels_path",
	"maxEpochs":     "max_epochs",
	"batchSize":     "batch_size",
	"learningRate":  "learning_rate",
	"runName":       "run_name",
	"resume":        "resume_ckpt_path",
	"prefixMap":     "path_mappings",
	"dataPath":      "data_path",
	"modelPaths":    "model_paths",
	"output":        "output_path",
	"peakThreshold": "peak_threshold",
	"videoIndex":    "video_index",
}

// faultsOf translates the worker's refusal of a job.
func faultsOf(err error, spec room.JobSpec) []wire.SpecFault {
	refusal := room.AsError(err)
	if len(refusal.Faults) == 0 {
		only := wire.SpecFault{Field: "spec", Message: wire.Explain(refusal.Error(), refusal.Hint)}
		if refusal.Code == room.CodeReadOnly || refusal.Code == room.CodeNotAllowed {
			only.Code = wire.CodeNotAllowed
		}
		return []wire.SpecFault{only}
	}
	var faults []wire.SpecFault
	for _, f := range refusal.Faults {
		// The GUI shows the messages alone.
		field := pythonField(f, spec)
		fault := wire.SpecFault{
			Field:   field,
			Message: wire.Explain(field+": "+f.Message, ""),
			Code:    pythonCode(f),
			Path:    f.Path,
		}
		faults = append(faults, fault)
	}
	return faults
}

// configuredLabels starts the fault of a labels file that a config names.
var configuredLabels = regexp.MustCompile(`^its ((?:train|val)_labels_path):`)

// pythonField names a fault's field as the Python CLI's prompt does, which marks
// that field and lets its user correct it. An index is kept, as in modelPaths[1].
func pythonField(f room.Fault, spec room.JobSpec) string {
	name, index, indexed := strings.Cut(f.Field, "[")
	python, ok := pythonFields[name]
	if !ok {
		return f.Field
	}
	if indexed {
		number, _, _ := strings.Cut(index, "]")
		index = fmt.Sprintf("[%s]", number)
	}
	if name != "configs" || spec.Train == nil {
		return python + index
	}
	if spec.Train.Configs[0].Path == "" {
		return "config_contents" + index
	}
	if len(spec.Train.Configs) == 1 {
		index = ""
	}
	if key := configuredLabels.FindStringSubmatch(f.Message); key != nil {
		return "config" + index + "." + key[1]
	}
	return python + index
}

func pythonCode(f room.Fault) string {
	switch {
	case f.Code == room.CodeNotFound:
		return wire.CodePathNotFound
	case f.Code == room.CodeNotAllowed:
		return wire.CodeNotAllowed
	case strings.HasPrefix(f.Field, "configs["):
		return wire.CodeConfigParse
	case f.Path != "":
		return wire.CodeInvalidPath
	}
	return ""
}
