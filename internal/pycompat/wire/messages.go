package wire

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// The JSON arguments of the verbs.

// Mount is a folder that a worker serves.
type Mount struct {
	Path  string `json:"path"`
	Label string `json:"label"`
}

// WorkerInfo answers FS_GET_INFO.
type WorkerInfo struct {
	WorkerID   string  `json:"worker_id"`
	WorkingDir string  `json:"working_dir"`
	Mounts     []Mount `json:"mounts"`
}

// The types of an [Entry].
const (
	EntryFile   = "file"
	EntryFolder = "directory"
)

// Entry is a file or folder of a [Listing].
type Entry struct {
	Name     string  `json:"name"`
	Type     string  `json:"type"`
	Size     int64   `json:"size"`
	Modified float64 `json:"modified"` // Unix seconds
}

// Listing answers FS_LIST_DIR with one page.
type Listing struct {
	Path    string  `json:"path"`
	Entries []Entry `json:"entries"`
	Total   int     `json:"total_count"`
	More    bool    `json:"has_more"`
}

// Candidate is a file that a search found.
type Candidate struct {
	Path     string  `json:"path"`
	Name     string  `json:"name"`
	Size     int64   `json:"size"`
	Modified float64 `json:"modified"`
	Match    string  `json:"match_type"`
	Score    int     `json:"score"`
}

// Resolution answers FS_RESOLVE.
type Resolution struct {
	Candidates []Candidate `json:"candidates"`
	Truncated  bool        `json:"truncated"`
	Timeout    bool        `json:"timeout"`
	Millis     int64       `json:"search_time_ms"`
}

// SpecFault is one reason why a job was rejected.
type SpecFault struct {
	Field   string `json:"field"`
	Message string `json:"message"`
	Code    string `json:"code,omitempty"`
	Path    string `json:"path,omitempty"`
}

// Rejection is the last argument of JOB_REJECTED.
type Rejection struct {
	Errors []SpecFault `json:"errors"`
}

// EpochReport is the JOB_PROGRESS of a training. Epoch is the number that have ended.
type EpochReport struct {
	Epoch   int      `json:"epoch"`
	Loss    *float64 `json:"loss,omitempty"`
	ValLoss *float64 `json:"val_loss,omitempty"`
}

// FrameReport is the progress of an inference.
type FrameReport struct {
	Done  int64    `json:"n_processed"`
	Total int64    `json:"n_total"`
	Rate  float64  `json:"rate"`
	ETA   *float64 `json:"eta,omitempty"`
}

// Completion is the argument of JOB_COMPLETE.
type Completion struct {
	JobID        string  `json:"job_id"`
	JobType      string  `json:"job_type"`
	Seconds      float64 `json:"duration_seconds"`
	Success      bool    `json:"success"`
	StoppedEarly bool    `json:"stopped_early"`
	Output       string  `json:"output_path,omitempty"`
	Frames       int64   `json:"n_frames,omitempty"`
}

// ExitTerminated is how Python reports a program that SIGTERM ended.
const ExitTerminated = -15

// Failure is the last argument of JOB_FAILED.
type Failure struct {
	JobID    string  `json:"job_id"`
	JobType  string  `json:"job_type"`
	ExitCode int     `json:"exit_code"`
	Seconds  float64 `json:"duration_seconds"`
	Message  string  `json:"message"`
}

// Why the inference after a training did not run.
const (
	SkipCancelled    = "cancelled"
	SkipFailed       = "training_failed"
	SkipNoLabels     = "no_labels_path"
	SkipNoCheckpoint = "no_checkpoint"
)

// Closing is the argument of the message that ends a train job.
type Closing struct {
	Predictions string `json:"predictions_path,omitempty"`
	Frames      int64  `json:"n_frames,omitempty"`
	Error       string `json:"error,omitempty"`
	Reason      string `json:"reason,omitempty"`
}

// Control is the argument of CONTROL_COMMAND.
type Control struct {
	Command string `json:"command"`
}

// Seconds converts from the milliseconds of room frames.
func Seconds(millis int64) float64 { return float64(millis) / 1000 }

// Delivered reports whether a step ends in JOB_COMPLETE.
func Delivered(step room.Step) bool {
	return step.State == room.Succeeded || step.State == room.Stopped
}

// SignalBase is what a shell adds to the number of the signal that ended a
// program. Python negates that number.
const SignalBase = 128

// ErrNoUpload answers a part of an upload that comes without its start.
var ErrNoUpload = room.Errorf(room.CodeBadRequest, "no upload has been started")
