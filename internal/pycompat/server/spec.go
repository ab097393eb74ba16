package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// trackKeys are those of [wire.TrackSpec]. Any other is refused, as it would be ignored.
var trackKeys = []string{
	"type", "data_path", "model_paths", "output_path", "batch_size", "peak_threshold", "only_suggested_frames", "frames",
	"frame_filter", "video_index", "exclude_user_labeled", "path_mappings",
}

// parseSpec reads a job as far as translating it needs. The worker checks the rest.
func parseSpec(text string) (room.JobSpec, []wire.SpecFault) {
	var keys map[string]json.RawMessage
	if json.Unmarshal([]byte(text), &keys) != nil || keys == nil {
		return room.JobSpec{}, []wire.SpecFault{{Field: "spec", Message: "the job is not a JSON object"}}
	}
	var kind string
	_ = json.Unmarshal(keys["type"], &kind) // Anything but a string leaves it empty.
	switch room.JobKind(kind) {
	case room.JobTrain:
		return parseTrain(text)
	case room.JobTrack:
		return parseTrack(text, keys)
	case room.JobRun, room.JobBatch: // The Python tool has neither.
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
		return []wire.SpecFault{
			{Field: mistyped.Field, Message: fmt.Sprintf("%s cannot be a JSON %.40s", mistyped.Field, mistyped.Value)},
		}
	}
	return []wire.SpecFault{{Field: "spec", Message: err.Error()}}
}

func parseTrain(text string) (room.JobSpec, []wire.SpecFault) {
	var in wire.TrainSpec
	if faults := decodeSpec(text, &in); faults != nil {
		return room.JobSpec{}, faults
	}
	moved := mappings(in.PathMappings)
	train := &room.TrainSpec{
		Configs:        trainConfigs(in),
		Labels:         moved.onWorker(in.Labels),
		ValLabels:      moved.onWorker(in.ValLabels),
		MaxEpochs:      in.MaxEpochs,
		BatchSize:      in.BatchSize,
		LearningRate:   in.LearningRate,
		RunName:        in.RunName,
		Resume:         moved.onWorker(in.Resume),
		TrackSuggested: in.Labels != "",
	}
	if len(train.Configs) == 0 {
		const message = "a training needs config_paths or config_contents"
		return room.JobSpec{}, []wire.SpecFault{{Field: "config_paths", Code: wire.CodeMissingConfig, Message: message}}
	}
	if train.Labels == "" || train.ValLabels == "" {
		for i := range train.Configs {
			train.Configs[i].Files = moved.ofLabels()
		}
	}
	train.PrefixMap, train.Videos = moved.ofVideos(train.Labels, train.ValLabels, train.Resume)
	return room.JobSpec{Kind: room.JobTrain, Train: train}, nil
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
		if !slices.Contains(trackKeys, key) {
			unknown := wire.SpecFault{Field: key, Message: fmt.Sprintf("this worker's track jobs have no %.60q", key)}
			faults = append(faults, unknown)
		}
	}
	moved := mappings(in.PathMappings)
	track := &room.TrackSpec{
		DataPath:            moved.onWorker(in.DataPath),
		Output:              in.Output,
		Frames:              in.Frames,
		BatchSize:           in.BatchSize,
		PeakThreshold:       in.PeakThreshold,
		VideoIndex:          in.VideoIndex,
		OnlySuggestedFrames: in.OnlySuggested && in.FrameFilter == "",
	}
	for _, model := range in.ModelPaths {
		track.ModelPaths = append(track.ModelPaths, moved.onWorker(model))
	}
	track.PrefixMap, track.Videos = moved.ofVideos(append([]string{track.DataPath}, track.ModelPaths...)...)
	switch in.FrameFilter {
	case "":
	case "suggested":
		track.OnlySuggestedFrames = true
	case "user":
		track.Args = append(track.Args, "--only_labeled_frames")
	case "predicted":
		track.Args = append(track.Args, "--only_predicted_frames")
	default:
		message := fmt.Sprintf(
			"sleap-nn cannot pick %.40q frames; choose suggested, user or predicted, or list the frames",
			in.FrameFilter,
		)
		faults = append(faults, wire.SpecFault{Field: "frame_filter", Message: message})
	}
	// A video has no labelled frame to leave out.
	if in.ExcludeLabelled && sleap.IsLabels(track.DataPath) {
		track.Args = append(track.Args, "--exclude_user_labeled")
	}
	return room.JobSpec{Kind: room.JobTrack, Track: track}, faults
}
