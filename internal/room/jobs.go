package room

import "unicode/utf8"

// The requests about jobs.
const (
	TypeJobSubmit  = "job-submit"  // JobSpec, JobReply
	TypeJobList    = "job-list"    // JobListRequest, JobListReply
	TypeJobGet     = "job-get"     // JobRequest, JobReply
	TypeJobOutput  = "job-output"  // OutputRequest, OutputReply
	TypeJobMetrics = "job-metrics" // MetricsRequest, MetricsReply
	TypeJobStop    = "job-stop"    // JobRequest, JobReply
	TypeJobCancel  = "job-cancel"  // JobRequest, JobReply
)

// JobKind says what a job, or a step of one, does. A peer may send any text, so
// code that tells kinds apart uses a switch, which the linter holds to all of them.
type JobKind string

// The kinds of job.
const (
	JobRun   JobKind = "run"
	JobTrain JobKind = "train"
	JobTrack JobKind = "track"
	// JobBatch is a job that tracks many videos. Each is a job too, a member, whose
	// id is the batch's, a dot and a number. The batch's output has a line for each.
	JobBatch JobKind = "batch"
)

// JobState is where a job stands.
type JobState string

// A job is queued, then running, then in one of the other states for good.
// One with retries left can go from running back to queued.
const (
	Queued      JobState = "queued"
	Running     JobState = "running"
	Succeeded   JobState = "succeeded"
	Failed      JobState = "failed"
	Stopped     JobState = "stopped"
	Cancelled   JobState = "cancelled"
	Interrupted JobState = "interrupted"
)

// JobStates lists them all.
var JobStates = []JobState{Queued, Running, Succeeded, Failed, Stopped, Cancelled, Interrupted}

// Ended reports whether the state is final.
func (s JobState) Ended() bool { return s != Queued && s != Running }

// JobSpec asks for a job. Kind says which of the other fields counts.
type JobSpec struct {
	Kind  JobKind       `json:"kind"`
	Argv  []string      `json:"argv,omitempty"`
	Train *TrainSpec    `json:"train,omitempty"`
	Track *TrackSpec    `json:"track,omitempty"`
	Slurm *SlurmRequest `json:"slurm,omitempty"`
	Batch *BatchSpec    `json:"batch,omitempty"`
	// Retries is how often the job starts again by itself after a pre-emption or a time limit.
	Retries int `json:"retries,omitempty"`
	// Like is an earlier job, from which this one takes what [Job.Spec] leaves out. It needs [FeatureRuns].
	Like string `json:"like,omitempty"`
}

// SlurmRequest is the client's choice among what the worker's admin offers.
type SlurmRequest struct {
	Partition string `json:"partition,omitempty"`
	GPUs      *int   `json:"gpus,omitempty"`
	Minutes   int    `json:"minutes,omitempty"`
}

// Job is a job's whole state. Times are Unix milliseconds.
type Job struct {
	ID      string   `json:"id"`
	Kind    JobKind  `json:"kind"`
	Summary string   `json:"summary"` // one short line for lists
	By      string   `json:"by,omitempty"`
	State   JobState `json:"state"`
	// Invited is when the personal key that proves By was issued. With 0, By is only a claim.
	Invited int64 `json:"invited,omitempty"`
	// EndedBy is who last asked the job to stop or end.
	EndedBy string `json:"endedBy,omitempty"`
	// Reason says why the job waits or why it ended as it did, and Hint what to do about it.
	Reason string `json:"reason,omitempty"`
	Hint   string `json:"hint,omitempty"`
	// Warnings are what the worker noticed when it took the job.
	Warnings []string `json:"warnings,omitempty"`
	// ExitCode is the program's, or 128 plus the signal that ended it.
	ExitCode *int  `json:"exitCode,omitempty"`
	Created  int64 `json:"created"`
	Started  int64 `json:"started,omitempty"`
	Ended    int64 `json:"ended,omitempty"`
	// OutputSize counts the bytes of both streams. It is final once the job has ended.
	OutputSize int64     `json:"outputSize"`
	Steps      []Step    `json:"steps,omitempty"`
	Progress   *Progress `json:"progress,omitempty"`
	// Spec is the job as submitted, without the text of its configs, its links to videos, and secrets.
	Spec *JobSpec `json:"spec,omitempty"`
	// GPUs are the numbers of the worker's cards that the job was given.
	GPUs []int `json:"gpus,omitempty"`
	// Restarts counts the times that the job has gone back to the queue by itself.
	Restarts int `json:"restarts,omitempty"`
	// RetryOf is the job that this one goes on from.
	RetryOf string `json:"retryOf,omitempty"`
	// Batch is set in a batch. BatchID and Name are set in its members, and
	// Skipped in one that an earlier batch had done.
	Batch   *BatchStatus `json:"batch,omitempty"`
	BatchID string       `json:"batchId,omitempty"`
	Name    string       `json:"name,omitempty"`
	Skipped bool         `json:"skipped,omitempty"`
}

// Step is one run of sleap-nn within a job. Every change to one but a new
// Best is announced by a job event.
type Step struct {
	Kind  JobKind `json:"kind"` // JobTrain or JobTrack
	Model string  `json:"model,omitempty"`
	// State is Stopped for a training that was ended early and kept its checkpoint.
	State JobState `json:"state"`
	// Result is the model folder or the predictions file on the worker.
	Result string `json:"result,omitempty"`
	// Source is the .slp file that Result was made of, where that is a table.
	Source string `json:"source,omitempty"`
	// Checkpoint says that the model folder has a checkpoint, however the step ended.
	Checkpoint bool `json:"checkpoint,omitempty"`
	// SaveAs is the name for the predictions on the client's machine. In a batch it has folders.
	SaveAs string `json:"saveAs,omitempty"`
	// ClientCopy is a copy of the predictions that names their videos as the client's machine does.
	ClientCopy string `json:"clientCopy,omitempty"`
	// Exports are further files that were made of the predictions.
	Exports []string `json:"exports,omitempty"`
	// ExportCopies leads from an export to its copy with the client's paths, where it has one.
	ExportCopies map[string]string `json:"exportCopies,omitempty"`
	Started      int64             `json:"started,omitempty"`
	Ended        int64             `json:"ended,omitempty"`
	// Best and Evaluation are set in a training, once it has them.
	Best       *BestEpoch  `json:"best,omitempty"`
	Evaluation *Evaluation `json:"evaluation,omitempty"`
	// Numbers are set in a tracking whose predictions could be read. Doubt can be set in any step that has a result.
	Numbers *Numbers `json:"numbers,omitempty"`
	Doubt   *Doubt   `json:"doubt,omitempty"`
	// Stall is set while a running step makes no progress.
	Stall *Stall `json:"stall,omitempty"`
}

// Progress says how far a step has come. A loss that is not finite is left out.
type Progress struct {
	Step  int    `json:"step"` // an index into Job.Steps
	Model string `json:"model,omitempty"`
	// Event is the trainer's own, such as epoch_end, or "frames" in inference.
	Event       string   `json:"event"`
	Epoch       int      `json:"epoch"` // from 0
	Epochs      int      `json:"epochs,omitempty"`
	Batch       int      `json:"batch,omitempty"`
	Loss        *float64 `json:"loss,omitempty"`
	ValLoss     *float64 `json:"valLoss,omitempty"`
	Frames      int64    `json:"frames,omitempty"`
	TotalFrames int64    `json:"totalFrames,omitempty"`
	Rate        float64  `json:"rate,omitempty"`
	SecondsLeft *float64 `json:"secondsLeft,omitempty"`
	// Raw is the message as sleap-nn sent it.
	Raw string `json:"raw,omitempty"`
}

// The values of Progress.Event that readers act on.
const (
	EpochEnd    = "epoch_end"
	FramesEvent = "frames"
)

// The streams of a job's output.
const (
	Stdout = "stdout"
	Stderr = "stderr"
)

// Output is a piece of a job's output. One offset counts the bytes of both
// streams, in the order in which the worker read them.
type Output struct {
	Stream string `json:"stream"`
	Offset int64  `json:"offset"`
	Text   string `json:"text"`
	// Data has the exact bytes where they are not valid UTF-8.
	Data []byte `json:"data,omitempty"`
}

// NewOutput wraps a copy of data.
func NewOutput(stream string, offset int64, data []byte) Output {
	out := Output{Stream: stream, Offset: offset, Text: string(data)}
	if !utf8.Valid(data) {
		out.Data = []byte(out.Text)
	}
	return out
}

// Bytes returns exactly what the job wrote.
func (o Output) Bytes() []byte {
	if o.Data != nil {
		return o.Data
	}
	return []byte(o.Text)
}

// GPU is one of a worker's graphics cards.
type GPU struct {
	Name     string `json:"name"`
	MemoryMB int    `json:"memoryMB"`
}

// JobRequest names a job, by its id or a part that only its id starts with.
type JobRequest struct {
	JobID string `json:"jobId"`
	// Force lets the holder of a personal key stop or cancel another's job.
	Force bool `json:"force,omitempty"`
}

// JobReply is a job as it stands.
type JobReply struct {
	Job Job `json:"job"`
}

// JobListRequest asks for one page of the jobs, newest first.
type JobListRequest struct {
	// BatchID asks for the members of a batch instead, in their order.
	BatchID string `json:"batchId,omitempty"`
	Offset  int    `json:"offset,omitempty"`
}

// JobListReply is one page of the jobs.
type JobListReply struct {
	Jobs []Job `json:"jobs"`
	More bool  `json:"more,omitempty"`
}

// OutputRequest asks for a job's output from the worker's disk.
type OutputRequest struct {
	JobID  string `json:"jobId"`
	Offset int64  `json:"offset"`
	// Limit asks for a reply of up to this many bytes, from a peer that takes
	// messages over 64 KiB.
	Limit int `json:"limit,omitempty"`
}

// OutputReply has one page of output, starting exactly at the offset asked for.
type OutputReply struct {
	Output []Output `json:"output"`
	Next   int64    `json:"next"`
	Job    Job      `json:"job"`
}

// MetricsRequest asks for one page of a job's finished epochs.
type MetricsRequest struct {
	JobID  string `json:"jobId"`
	Offset int    `json:"offset,omitempty"`
}

// MetricsReply has the epoch_end reports of a job, oldest first.
type MetricsReply struct {
	Epochs []Progress `json:"epochs"`
	More   bool       `json:"more,omitempty"`
}
