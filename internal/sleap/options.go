// Package sleap knows the options of train and track. Each stands once, in the
// tables of this file. The flags of the commands, the checks on both sides,
// sleap-nn's command line and the page's form all come from there.
package sleap

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// Kind is the type of an option's value.
type Kind string

// A Pairs option takes words in twos, and a Paths option any number.
const (
	Path    Kind = "path"
	Paths   Kind = "paths"
	Pairs   Kind = "pairs"
	Text    Kind = "text"
	Integer Kind = "integer"
	Number  Kind = "number"
	Switch  Kind = "switch"
)

// Option is one setting of a job.
type Option struct {
	Flag    string   `json:"flag"`
	Aliases []string `json:"-"`
	// Field is the name in a job's JSON, and in faults. More, if set, is the
	// field that takes the values after the first.
	Field string `json:"field"`
	More  string `json:"more,omitempty"`
	Kind  Kind   `json:"kind"`
	// Label heads the option in a form. Usage explains it, with the value's name in backquotes.
	Label    string  `json:"label"`
	Usage    string  `json:"usage"`
	Default  string  `json:"default,omitempty"`
	Required bool    `json:"required,omitempty"`
	Min      float64 `json:"min"`
	Max      float64 `json:"max,omitempty"`
	// Feature, if set, is what a worker must offer for the option.
	Feature string `json:"feature,omitempty"`
	// OnlyOnce is set where the option picks the work, so that a second value is refused. Of other options the last counts.
	OnlyOnce bool `json:"-"`

	// keys are sleap-nn's names for the option: for train the config's keys, which
	// are all set, and for track the spellings of one flag.
	keys []string
	// owned says that the keys cannot be given after --, because the worker must check them.
	owned bool
	// later says that the option needs [room.FeatureSleap].
	later bool
	value func(*room.JobSpec) any
}

// The keys of a config that name files.
const (
	KeyLabels     = "data_config.train_labels_path"
	KeyValLabels  = "data_config.val_labels_path"
	KeyTestLabels = "data_config.test_file_path"
	KeyResume     = "trainer_config.resume_ckpt_path"
	keyBackbone   = "model_config.pretrained_backbone_weights"
	keyHead       = "model_config.pretrained_head_weights"
)

// Other keys that are read or set in more than one place.
const (
	keyEpochs      = "trainer_config.max_epochs"
	keyRunName     = "trainer_config.run_name"
	keyAccelerator = "trainer_config.trainer_accelerator"
	keyDevices     = "trainer_config.trainer_devices"
	keyIndices     = "trainer_config.trainer_device_indices"
	keySaveLast    = "trainer_config.model_ckpt.save_last"
	keyWandB       = "trainer_config.wandb.api_key"
)

// DataFlag is the option of track that may be given many times, for a job each.
const DataFlag = "data-path"

// TakesMany reports whether the option takes any number of words.
func (o Option) TakesMany() bool { return o.Kind == Paths || o.Kind == Pairs || o.Flag == DataFlag }

// Options returns the table for a kind of job. It is empty for one that sleap-nn does not run.
func Options(kind room.JobKind) []Option {
	switch kind {
	case room.JobTrain:
		return trainOptions
	case room.JobTrack, room.JobBatch:
		return trackOptions
	case room.JobRun:
	}
	return nil
}

// The aliases with underscores are the spellings of the Python tool and of sleap-nn.
var trainOptions = []Option{
	{
		Flag:     "config",
		Aliases:  []string{"c", "pkg-path", "pkg_path"},
		Field:    "configs",
		Kind:     Paths,
		Required: true,
		Label:    "Configs",
		Usage:    "a sleap-nn YAML `FILE`, or the folder or .zip that SLEAP saves; several train in turn",
		value:    func(s *room.JobSpec) any { return &s.Train.Configs },
	},
	{
		Flag:    "labels",
		Field:   "labels",
		More:    "moreLabels",
		Kind:    Paths,
		Label:   "Labels",
		Usage:   "train on each .slp `FILE`",
		Default: "the config's",
		keys:    []string{KeyLabels},
		owned:   true,
		value:   func(s *room.JobSpec) any { return splitList{&s.Train.Labels, &s.Train.MoreLabels} },
	},
	{
		Flag:    "val-labels",
		Aliases: []string{"val_labels"},
		Field:   "valLabels",
		More:    "moreValLabels",
		Kind:    Paths,
		Label:   "Validation labels",
		Usage:   "validate on each .slp `FILE`",
		Default: "the config's",
		keys:    []string{KeyValLabels},
		owned:   true,
		value:   func(s *room.JobSpec) any { return splitList{&s.Train.ValLabels, &s.Train.MoreValLabels} },
	},
	{
		Flag:    "test-labels",
		Field:   "testLabels",
		Kind:    Paths,
		Label:   "Test labels",
		Usage:   "at the end, evaluate on each .slp `FILE`",
		Default: "the config's",
		keys:    []string{KeyTestLabels},
		owned:   true,
		later:   true,
		value:   func(s *room.JobSpec) any { return &s.Train.TestLabels },
	},
	{
		Flag:    "max-epochs",
		Aliases: []string{"max_epochs"},
		Field:   "maxEpochs",
		Kind:    Integer,
		Min:     1,
		Max:     maxEpochs,
		Label:   "Epochs",
		Usage:   "train for at most `N` epochs",
		Default: "the config's",
		keys:    []string{keyEpochs},
		value:   func(s *room.JobSpec) any { return &s.Train.MaxEpochs },
	},
	{
		Flag:    "batch-size",
		Aliases: []string{"batch_size"},
		Field:   "batchSize",
		Kind:    Integer,
		Min:     1,
		Max:     maxBatchSize,
		Label:   "Batch size",
		Usage:   "take `N` frames at a time",
		Default: "the config's",
		keys:    []string{"trainer_config.train_data_loader.batch_size", "trainer_config.val_data_loader.batch_size"},
		value:   func(s *room.JobSpec) any { return &s.Train.BatchSize },
	},
	{
		Flag:    "learning-rate",
		Aliases: []string{"learning_rate"},
		Field:   "learningRate",
		Kind:    Number,
		Min:     minLearningRate,
		Max:     1,
		Label:   "Learning rate",
		Usage:   "the optimizer's `RATE`",
		Default: "the config's",
		keys:    []string{"trainer_config.optimizer.lr"},
		value:   func(s *room.JobSpec) any { return &s.Train.LearningRate },
	},
	{
		Flag:    "run-name",
		Aliases: []string{"run_name"},
		Field:   "runName",
		Kind:    Text,
		Label:   "Run name",
		Usage:   "the `NAME` of the model's folder",
		keys:    []string{keyRunName},
		owned:   true,
		value:   func(s *room.JobSpec) any { return &s.Train.RunName },
	},
	{
		Flag:     "resume",
		OnlyOnce: true,
		Field:    "resume",
		Kind:     Path,
		Label:    "Resume from checkpoint",
		Usage:    "go on from the checkpoint `FILE`",
		keys:     []string{KeyResume},
		owned:    true,
		value:    func(s *room.JobSpec) any { return &s.Train.Resume },
	},
	{
		Flag:    "device",
		Field:   "device",
		Kind:    Text,
		Label:   "Device",
		Usage:   deviceUsage,
		Default: "the config's",
		keys:    []string{keyAccelerator},
		later:   true,
		value:   func(s *room.JobSpec) any { return &s.Train.Device },
	},
	{
		Flag:    "predict-suggested",
		Field:   "predictSuggested",
		Kind:    Switch,
		Label:   "Predict on the suggested frames",
		Usage:   "at the end, predict on the frames that the labels suggest",
		Feature: room.FeatureSuggested,
		value:   func(s *room.JobSpec) any { return &s.Train.PredictSuggested },
	},
	{
		Flag:  "prefix-map",
		Field: "prefixMap",
		Kind:  Pairs,
		Label: "Moved videos",
		Usage: prefixMapUsage,
		value: func(s *room.JobSpec) any { return &s.Train.PrefixMap },
	},
}

var trackOptions = []Option{
	{
		Flag:     DataFlag,
		Aliases:  []string{"data_path"},
		Field:    "dataPath",
		Kind:     Path,
		Required: true,
		Label:    "Video or labels",
		Usage:    "each video, .slp file, folder or pattern, a `PATH`; several videos make a batch",
		keys:     []string{"--data_path", "-i"},
		owned:    true,
		value:    func(s *room.JobSpec) any { return &s.Track.DataPath },
	},
	{
		Flag:    "model-paths",
		Aliases: []string{"model_paths", "m"},
		Field:   "modelPaths",
		Kind:    Paths,
		Label:   "Models",
		Usage:   "each model's `DIR`; with none, --tracking gives identities to predictions",
		keys:    []string{"--model_paths", "-m"},
		owned:   true,
		value:   func(s *room.JobSpec) any { return &s.Track.ModelPaths },
	},
	{
		Flag:    "output",
		Aliases: []string{"o", "output_path"},
		Field:   "output",
		Kind:    Text,
		Label:   "Output",
		Usage:   "write to this .slp file or folder, a `PATH` on the worker",
		Default: "predictions/",
		keys:    []string{"--output_path", "-o"},
		owned:   true,
		value:   func(s *room.JobSpec) any { return &s.Track.Output },
	},
	{
		Flag:  "tracking",
		Field: "tracking",
		Kind:  Switch,
		Label: "Track identities",
		Usage: "link the instances of each animal across frames",
		keys:  []string{"--tracking", "-t"},
		later: true,
		value: func(s *room.JobSpec) any { return &s.Track.Tracking },
	},
	{
		Flag:    "max-instances",
		Aliases: []string{"max_instances"},
		Field:   "maxInstances",
		Kind:    Integer,
		Min:     1,
		Max:     maxInstances,
		Label:   "Most animals",
		Usage:   "keep at most `N` instances in a frame",
		Default: "all",
		keys:    []string{"--max_instances", "-n"},
		later:   true,
		value:   func(s *room.JobSpec) any { return &s.Track.MaxInstances },
	},
	{
		Flag:     "video-index",
		OnlyOnce: true,
		Aliases:  []string{"video_index"},
		Field:    "videoIndex",
		Kind:     Integer,
		Max:      maxVideoIndex,
		Label:    "Video index",
		Usage:    "run over video `N` of a .slp file, from 0",
		Default:  "its labelled frames",
		keys:     []string{"--video_index"},
		later:    true,
		value:    func(s *room.JobSpec) any { return &s.Track.VideoIndex },
	},
	{
		Flag:     "frames",
		OnlyOnce: true,
		Field:    "frames",
		Kind:     Text,
		Label:    "Frames",
		Usage:    "only these frame `NUMBERS`: one range, 0-99, or one list, 1,5,9",
		keys:     []string{"--frames"},
		value:    func(s *room.JobSpec) any { return &s.Track.Frames },
	},
	{
		Flag:    "only-suggested-frames",
		Aliases: []string{"only_suggested_frames"},
		Field:   "onlySuggestedFrames",
		Kind:    Switch,
		Label:   "Only the suggested frames",
		Usage:   "only the frames that the labels suggest",
		keys:    []string{"--only_suggested_frames"},
		value:   func(s *room.JobSpec) any { return &s.Track.OnlySuggestedFrames },
	},
	{
		Flag:    "batch-size",
		Aliases: []string{"batch_size"},
		Field:   "batchSize",
		Kind:    Integer,
		Min:     1,
		Max:     maxBatchSize,
		Label:   "Batch size",
		Usage:   "take `N` frames at a time",
		Default: "sleap-nn's",
		keys:    []string{"--batch_size", "-b"},
		value:   func(s *room.JobSpec) any { return &s.Track.BatchSize },
	},
	{
		Flag:    "peak-threshold",
		Aliases: []string{"peak_threshold"},
		Field:   "peakThreshold",
		Kind:    Number,
		Max:     1,
		Label:   "Peak threshold",
		Usage:   "ignore peaks below this `CONFIDENCE`",
		Default: "sleap-nn's",
		keys:    []string{"--peak_threshold", "--peak-conf-threshold"},
		value:   func(s *room.JobSpec) any { return &s.Track.PeakThreshold },
	},
	{
		Flag:    "device",
		Field:   "device",
		Kind:    Text,
		Label:   "Device",
		Usage:   deviceUsage,
		Default: "auto",
		keys:    []string{"--device", "-d"},
		later:   true,
		value:   func(s *room.JobSpec) any { return &s.Track.Device },
	},
	{
		Flag:  "prefix-map",
		Field: "prefixMap",
		Kind:  Pairs,
		Label: "Moved videos",
		Usage: prefixMapUsage,
		later: true,
		value: func(s *room.JobSpec) any { return &s.Track.PrefixMap },
	},
}

const (
	deviceUsage    = "the `DEVICE`: auto, cpu, cuda, cuda:N or mps"
	prefixMapUsage = "for moved videos: `OLD NEW` replaces the start of their paths"
)
