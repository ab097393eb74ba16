package wire

// The verbs with which a client finds a labels file's videos on the worker, and their answers.
const (
	VerbScanDir        = "FS_SCAN_DIR"
	VerbScanned        = "FS_SCAN_DIR_RESPONSE"
	VerbProposePrefix  = "FS_RESOLVE_WITH_PREFIX"
	VerbPrefixProposal = "FS_PREFIX_PROPOSAL"
	VerbApplyPrefix    = "FS_APPLY_PREFIX"
	VerbPrefixApplied  = "FS_PREFIX_APPLIED"
	VerbWriteLabels    = "FS_WRITE_SLP"
	VerbLabelsWritten  = "FS_WRITE_SLP_OK"
	VerbWriteFailed    = "FS_WRITE_SLP_ERROR"
)

// VideoCheck follows WORKER_PATH_OK for a labels file.
type VideoCheck struct {
	Path       string  `json:"slp_path"`
	Total      int     `json:"total_videos"`
	Missing    []Video `json:"missing"`
	Accessible int     `json:"accessible"`
	Embedded   int     `json:"embedded"`
	// Found is read by the Python API, although no Python worker sends it.
	Found []Video `json:"found,omitempty"`
	Error string  `json:"error,omitempty"`
}

// Video is one video of a labels file.
type Video struct {
	Name     string `json:"filename"`
	Path     string `json:"original_path"`
	OnWorker string `json:"worker_path,omitempty"`
}

// ScanRequest asks which of some files a folder has.
type ScanRequest struct {
	Folder string   `json:"directory"`
	Names  []string `json:"filenames"`
}

// ScanReply leads from each name to its path, or to null.
type ScanReply struct {
	Folder string             `json:"directory"`
	Found  map[string]*string `json:"found"`
}

// PrefixRequest says where one missing video is, and asks which others have moved with it.
type PrefixRequest struct {
	Old    string   `json:"original_path"`
	New    string   `json:"new_path"`
	Others []string `json:"other_missing"`
}

// PrefixProposal answers a [PrefixRequest].
type PrefixProposal struct {
	OldPrefix string       `json:"old_prefix"`
	NewPrefix string       `json:"new_prefix"`
	Found     []MovedVideo `json:"would_resolve"`
	Missing   []string     `json:"would_not_resolve"`
}

// MovedVideo is a video's path in the labels, and on the worker.
type MovedVideo struct {
	Old string `json:"original"`
	New string `json:"resolved"`
}

// WriteRequest asks for a copy of a labels file in which videos have other paths.
type WriteRequest struct {
	Labels string            `json:"slp_path"`
	Folder string            `json:"output_dir"`
	Name   string            `json:"output_filename,omitempty"`
	Videos map[string]string `json:"filename_map"`
}

// WriteReply is the argument of both answers to a [WriteRequest].
type WriteReply struct {
	Path    string `json:"output_path,omitempty"`
	Updated int    `json:"videos_updated"`
	Error   string `json:"error,omitempty"`
}
