package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

var trackKeys = []string{"type", "data_path", "model_paths", "output_path", "batch_size", "peak_threshold", "only_suggested_frames", "frames"}

// laterTrackKeys come from later GUIs whether or not the user chose them. This
// worker cannot honour them, so they pass only when they ask for nothing.
var laterTrackKeys = []string{"exclude_user_labeled", "frame_filter", "path_mappings", "video_index"}

// parseSpec reads a job as far as translating it needs. The worker checks the rest.
func parseSpec(text string) (room.JobSpec, []wire.SpecFault) {
	var keys map[string]json.RawMessage
	if json.Unmarshal([]byte(text), &keys) != nil || keys == nil {
		return room.JobSpec{}, []wire.SpecFault{{Field: "spec", Message: "the job is not a JSON object"}}
	}
	var kind string
	_ = json.Unmarshal(keys["type"], &kind) // Anything but a string leaves it empty.
	switch kind {
	case room.JobTrain:
		return parseTrain(text)
	case room.JobTrack:
		return parseTrack(text, keys)
	}
	return room.JobSpec{}, []wire.SpecFault{{Field: "type", Message: `the job's type must be "train" or "track"`}}
}

func decodeSpec(text string, spec any) []wire.SpecFault {
	err := json.Unmarshal([]byte(text), spec)
	var mistyped *json.UnmarshalTypeError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &mistyped):
		return []wire.SpecFault{{Field: mistyped.Field, Message: fmt.Sprintf("%s cannot be a JSON %.40s", mistyped.Field, mistyped.Value)}}
	}
	return []wire.SpecFault{{Field: "spec", Message: err.Error()}}
}

func parseTrain(text string) (room.JobSpec, []wire.SpecFault) {
	var in wire.TrainSpec
	if faults := decodeSpec(text, &in); faults != nil {
		return room.JobSpec{}, faults
	}
	train := &room.TrainSpec{
		Configs: trainConfigs(in), Labels: onWorker(in, in.Labels), ValLabels: onWorker(in, in.ValLabels),
		MaxEpochs: in.MaxEpochs, BatchSize: in.BatchSize, LearningRate: in.LearningRate,
		RunName: in.RunName, Resume: in.Resume, TrackSuggested: in.Labels != "",
	}
	if len(train.Configs) == 0 {
		return room.JobSpec{}, []wire.SpecFault{{Field: "config_paths", Code: wire.CodeMissingConfig, Message: "a training needs config_paths or config_contents"}}
	}
	// What is left once the labels files are taken out are the moved videos.
	train.PrefixMap = maps.Clone(in.PathMappings)
	maps.DeleteFunc(train.PrefixMap, func(from, to string) bool { return from == to || to == train.Labels || to == train.ValLabels })
	return room.JobSpec{Kind: room.JobTrain, Train: train}, nil
}

func onWorker(in wire.TrainSpec, path string) string {
	if mapped := in.PathMappings[path]; mapped != "" && path != "" {
		return mapped
	}
	return path
}

func trainConfigs(in wire.TrainSpec) (configs []room.TrainConfig) {
	for _, content := range pluralOr(in.ConfigContents, in.ConfigContent) {
		configs = append(configs, room.TrainConfig{Content: content})
	}
	if configs == nil {
		for _, path := range pluralOr(in.ConfigPaths, in.ConfigPath) {
			configs = append(configs, room.TrainConfig{Path: path})
		}
	}
	for i := range min(len(configs), len(in.ModelTypes)) {
		configs[i].Model = in.ModelTypes[i]
	}
	return configs
}

func pluralOr(plural []string, singular string) []string {
	if len(plural) == 0 && singular != "" {
		return []string{singular}
	}
	return plural
}

func parseTrack(text string, keys map[string]json.RawMessage) (room.JobSpec, []wire.SpecFault) {
	var in wire.TrackSpec
	faults := decodeSpec(text, &in)
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		unused := slices.Contains(laterTrackKeys, key) && slices.Contains([]string{"null", "false", "{}"}, string(keys[key]))
		if !unused && !slices.Contains(trackKeys, key) {
			faults = append(faults, wire.SpecFault{Field: key, Message: fmt.Sprintf("this worker's track jobs have no %.60q", key)})
		}
	}
	return room.JobSpec{Kind: room.JobTrack, Track: &room.TrackSpec{
		DataPath: in.DataPath, ModelPaths: in.ModelPaths, Output: in.Output, Frames: in.Frames,
		BatchSize: in.BatchSize, PeakThreshold: in.PeakThreshold, OnlySuggestedFrames: in.OnlySuggested,
	}}, faults
}

// pythonFields names the fields of a room.JobSpec as the Python tool does.
var pythonFields = map[string]string{
	"configs": "config_paths", "labels": "labels_path", "valLabels": "val_labels_path", "maxEpochs": "max_epochs",
	"batchSize": "batch_size", "learningRate": "learning_rate", "runName": "run_name", "resume": "resume_ckpt_path",
	"prefixMap": "path_mappings", "dataPath": "data_path", "modelPaths": "model_paths", "output": "output_path",
	"peakThreshold": "peak_threshold",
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
		field := pythonField(f.Field, spec)
		faults = append(faults, wire.SpecFault{Field: field, Message: wire.Explain(field+": "+f.Message, ""), Code: pythonCode(f), Path: f.Path})
	}
	return faults
}

// pythonField keeps an index, as in modelPaths[1].
func pythonField(field string, spec room.JobSpec) string {
	name, index, indexed := strings.Cut(field, "[")
	python, ok := pythonFields[name]
	switch {
	case !ok:
		return field
	case name == "configs" && spec.Train != nil && spec.Train.Configs[0].Path == "":
		python = "config_contents"
	}
	if index, _, _ = strings.Cut(index, "]"); indexed {
		python += "[" + index + "]"
	}
	return python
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
