package room

// The requests about SLEAP's files.
const (
	TypeLabels       = "labels"        // PathRequest, LabelsReply
	TypeVideoFind    = "video-find"    // VideoFind, PathRequest
	TypeLabelsRelink = "labels-relink" // LabelsRelink, PathRequest
)

// FeatureSleap says that a worker has these requests, and knows the fields of
// [TrainSpec], [TrainConfig] and [TrackSpec] that are marked as needing it.
const FeatureSleap = "sleap-options"

// FeatureSuggested says that a worker knows [TrainSpec.PredictSuggested].
const FeatureSuggested = "predict-suggested"

// TrainSpec trains one model for each config, in turn.
type TrainSpec struct {
	Configs      []TrainConfig     `json:"configs"`
	Labels       string            `json:"labels,omitempty"`
	ValLabels    string            `json:"valLabels,omitempty"`
	MaxEpochs    *int              `json:"maxEpochs,omitempty"`
	BatchSize    *int              `json:"batchSize,omitempty"`
	LearningRate *float64          `json:"learningRate,omitempty"`
	RunName      string            `json:"runName,omitempty"`
	Resume       string            `json:"resume,omitempty"`
	PrefixMap    map[string]string `json:"prefixMap,omitempty"`
	// TrackSuggested adds a last step: the new models track the suggested
	// frames of Labels, into a file beside them, as the Python tool does.
	TrackSuggested bool `json:"trackSuggested,omitempty"`
	// PredictSuggested does so for the labels that were trained on, whoever
	// names them, and puts the file with all other predictions.
	PredictSuggested bool `json:"predictSuggested,omitempty"`

	// The rest need FeatureSleap.
	MoreLabels    []string    `json:"moreLabels,omitempty"`
	MoreValLabels []string    `json:"moreValLabels,omitempty"`
	TestLabels    []string    `json:"testLabels,omitempty"`
	Device        string      `json:"device,omitempty"`
	Videos        []VideoLink `json:"videos,omitempty"`
	// Args are Hydra overrides, KEY=VALUE.
	Args []string `json:"args,omitempty"`
}

// TrainConfig is a sleap-nn config, as a path on the worker or as YAML text.
type TrainConfig struct {
	Path    string `json:"path,omitempty"`
	Content string `json:"content,omitempty"`
	Model   string `json:"model,omitempty"` // read from the config if empty

	// The rest need FeatureSleap.
	// Name is what the user calls the content.
	Name string `json:"name,omitempty"`
	// Includes has the files of the content's defaults list, by their relative paths.
	Includes map[string]string `json:"includes,omitempty"`
	// Files leads from a path as the config has it to the one on the worker.
	Files map[string]string `json:"files,omitempty"`
	// Earlier stands for a whole config of the job that [JobSpec.Like] names, counted from 1.
	Earlier int `json:"earlier,omitempty"`
}

// TrackSpec runs models over a video or a labels file. With Tracking and no
// model, it gives identities to the instances that a labels file already has.
type TrackSpec struct {
	DataPath            string   `json:"dataPath"`
	ModelPaths          []string `json:"modelPaths"`
	Output              string   `json:"output,omitempty"`
	Frames              string   `json:"frames,omitempty"`
	BatchSize           *int     `json:"batchSize,omitempty"`
	PeakThreshold       *float64 `json:"peakThreshold,omitempty"`
	OnlySuggestedFrames bool     `json:"onlySuggestedFrames,omitempty"`

	// The rest need FeatureSleap.
	Tracking     bool              `json:"tracking,omitempty"`
	MaxInstances *int              `json:"maxInstances,omitempty"`
	VideoIndex   *int              `json:"videoIndex,omitempty"`
	Device       string            `json:"device,omitempty"`
	PrefixMap    map[string]string `json:"prefixMap,omitempty"`
	Videos       []VideoLink       `json:"videos,omitempty"`
	// LocalPath is DataPath on the client's machine.
	LocalPath string `json:"localPath,omitempty"`
	// Args are further words for sleap-nn's command line.
	Args []string `json:"args,omitempty"`

	// Export lists the formats of tables to make of the predictions. It needs [FeatureExports].
	Export []string `json:"export,omitempty"`
}

// VideoLink says where one video of one labels file is.
type VideoLink struct {
	// Labels is the labels file's path, as the job gives it.
	Labels string `json:"labels"`
	// Stored is the video's path in the labels, with slashes. For an image
	// sequence it is a folder, and ends in a slash.
	Stored string `json:"stored"`
	// Path is on the worker and Local on the client's machine. Either may be empty.
	Path  string `json:"path,omitempty"`
	Local string `json:"local,omitempty"`
	// Guessed says that the video was found by its name alone, so the worker compares it with what the labels store.
	Guessed bool `json:"guessed,omitempty"`
}

// LabelsReply describes a labels file.
type LabelsReply struct {
	Videos []LabelsVideo `json:"videos"`
	Frames int64         `json:"frames"`
	Nodes  []string      `json:"nodes"`
}

// LabelsVideo is a video of a labels file, or one folder of an image sequence.
type LabelsVideo struct {
	Index int `json:"index"`
	// Stored is as in [VideoLink], and empty if the labels hold the frames.
	Stored     string `json:"stored,omitempty"`
	Images     int    `json:"images,omitempty"`
	Unlabelled bool   `json:"unlabelled,omitempty"`
	// Found is where the worker has it.
	Found string `json:"found,omitempty"`
}

// LabelsRelink asks for a copy of a labels file with other paths for its videos.
type LabelsRelink struct {
	Path string `json:"path"`
	// Output must be a new .slp file.
	Output string `json:"output"`
	// Videos leads from a stored path to the new one.
	Videos map[string]string `json:"videos"`
}

// VideoFind asks for the first of the paths that a job could read. Labels may
// name videos outside the mounts, so those count too.
type VideoFind struct {
	Paths []string `json:"paths"`
}

// SleapNN is what a worker knows of its trainer.
type SleapNN struct {
	Version string `json:"version,omitempty"`
	// Problem says why the worker cannot train or track.
	Problem string `json:"problem,omitempty"`
	// Python says that the worker found the trainer's Python, which relinks videos.
	Python bool `json:"python,omitempty"`
}

// PropertySleapNN is the property on the relay that has a worker's version of
// sleap-nn, or NoSleapNN. A worker that does not know leaves it out.
const (
	PropertySleapNN = "sleap_nn"
	NoSleapNN       = "none"
)
