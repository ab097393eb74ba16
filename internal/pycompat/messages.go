package pycompat

// The JSON arguments of the verbs.

type mount struct {
	Path  string `json:"path"`
	Label string `json:"label"`
}

type workerInfo struct {
	WorkerID   string  `json:"worker_id"`
	WorkingDir string  `json:"working_dir"`
	Mounts     []mount `json:"mounts"`
}

const (
	entryFile   = "file"
	entryFolder = "directory"
)

type entry struct {
	Name     string  `json:"name"`
	Type     string  `json:"type"`
	Size     int64   `json:"size"`
	Modified float64 `json:"modified"` // Unix seconds
}

type listing struct {
	Path    string  `json:"path"`
	Entries []entry `json:"entries"`
	Total   int     `json:"total_count"`
	More    bool    `json:"has_more"`
}

type candidate struct {
	Path     string  `json:"path"`
	Name     string  `json:"name"`
	Size     int64   `json:"size"`
	Modified float64 `json:"modified"`
	Match    string  `json:"match_type"`
	Score    int     `json:"score"`
}

type resolution struct {
	Candidates []candidate `json:"candidates"`
	Truncated  bool        `json:"truncated"`
	Timeout    bool        `json:"timeout"`
	Millis     int64       `json:"search_time_ms"`
}

type videoCheck struct {
	Path       string     `json:"slp_path"`
	Total      int        `json:"total_videos"`
	Missing    []struct{} `json:"missing"`
	Accessible int        `json:"accessible"`
	Embedded   int        `json:"embedded"`
}

type specFault struct {
	Field   string `json:"field"`
	Message string `json:"message"`
	Code    string `json:"code,omitempty"`
	Path    string `json:"path,omitempty"`
}

type rejection struct {
	Errors []specFault `json:"errors"`
}

type epochReport struct {
	Epoch   int      `json:"epoch"` // from 1
	Loss    *float64 `json:"loss,omitempty"`
	ValLoss *float64 `json:"val_loss,omitempty"`
}

type frameReport struct {
	Done  int64    `json:"n_processed"`
	Total int64    `json:"n_total"`
	Rate  float64  `json:"rate"`
	ETA   *float64 `json:"eta,omitempty"`
}

type completion struct {
	JobID        string  `json:"job_id"`
	JobType      string  `json:"job_type"`
	Seconds      float64 `json:"duration_seconds"`
	Success      bool    `json:"success"`
	StoppedEarly bool    `json:"stopped_early"`
	Output       string  `json:"output_path,omitempty"`
}

// exitTerminated is how Python reports a program that SIGTERM ended.
const exitTerminated = -15

type failure struct {
	JobID    string  `json:"job_id"`
	JobType  string  `json:"job_type"`
	ExitCode int     `json:"exit_code"`
	Seconds  float64 `json:"duration_seconds"`
	Message  string  `json:"message"`
}

// Why the inference after a training did not run.
const (
	skipCancelled    = "cancelled"
	skipFailed       = "training_failed"
	skipNoLabels     = "no_labels_path"
	skipNoCheckpoint = "no_checkpoint"
)

// closing is the argument of the message that ends a train job. One field is set.
type closing struct {
	Predictions string `json:"predictions_path,omitempty"`
	Error       string `json:"error,omitempty"`
	Reason      string `json:"reason,omitempty"`
}

type control struct {
	Command string `json:"command"`
}

// seconds converts from the milliseconds of room frames.
func seconds(millis int64) float64 { return float64(millis) / 1000 }
