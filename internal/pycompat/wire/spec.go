package wire

// TrainSpec is the Python tool's train job. Keys that it lacks are ignored.
type TrainSpec struct {
	Type           string            `json:"type"`
	ConfigPaths    []string          `json:"config_paths,omitempty"`
	ConfigPath     string            `json:"config_path,omitempty"`
	ConfigContents []string          `json:"config_contents,omitempty"`
	ConfigContent  string            `json:"config_content,omitempty"`
	ModelTypes     []string          `json:"model_types,omitempty"`
	Labels         string            `json:"labels_path,omitempty"`
	ValLabels      string            `json:"val_labels_path,omitempty"`
	MaxEpochs      *int              `json:"max_epochs,omitempty"`
	BatchSize      *int              `json:"batch_size,omitempty"`
	LearningRate   *float64          `json:"learning_rate,omitempty"`
	RunName        string            `json:"run_name,omitempty"`
	Resume         string            `json:"resume_ckpt_path,omitempty"`
	PathMappings   map[string]string `json:"path_mappings,omitempty"`
}

// TrackSpec is the Python tool's track job. Keys that it lacks are refused.
type TrackSpec struct {
	Type          string   `json:"type"`
	DataPath      string   `json:"data_path"`
	ModelPaths    []string `json:"model_paths"`
	Output        string   `json:"output_path,omitempty"`
	BatchSize     *int     `json:"batch_size,omitempty"`
	PeakThreshold *float64 `json:"peak_threshold,omitempty"`
	OnlySuggested bool     `json:"only_suggested_frames,omitempty"`
	Frames        string   `json:"frames,omitempty"`

	// The rest are from after v0.0.7, whose worker refuses them.
	FrameFilter     string            `json:"frame_filter,omitempty"`
	VideoIndex      *int              `json:"video_index,omitempty"`
	ExcludeLabelled bool              `json:"exclude_user_labeled,omitempty"`
	PathMappings    map[string]string `json:"path_mappings,omitempty"`
}
