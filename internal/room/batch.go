package room

// The requests of [FeatureBatches].
const (
	TypeBatchAdd = "batch-add" // BatchAdd, JobReply
	TypeJobRetry = "job-retry" // RetryRequest, JobReply
)

// FeatureBatches says that a worker has these requests, jobs of the kind
// [JobBatch], [JobSpec.Retries] and [JobListRequest.BatchID].
const FeatureBatches = "batches"

// FeatureRetryChanges says that a worker knows all of a [RetryRequest], and not only its JobID.
const FeatureRetryChanges = "retry-changes"

// RetryRequest asks for a job that does what an ended one left undone.
type RetryRequest struct {
	JobID string `json:"jobId"`
	// Options has new values, as a user types them, by the names of their flags.
	Options map[string]string `json:"options,omitempty"`
	// Slurm has those parts of the job's request that change.
	Slurm *SlurmRequest `json:"slurm,omitempty"`
}

// MaxBatch is the most videos in one batch.
const MaxBatch = 20_000

// BatchSpec opens a batch. [JobSpec.Track] has its options, and no input.
type BatchSpec struct {
	// Name is that of the videos' folder.
	Name string `json:"name"`
	// Total videos will be added.
	Total int `json:"total"`
	// Key stands for the list of videos. With the same key and options, a batch
	// that has not ended is joined, and no new one made.
	Key string `json:"key,omitempty"`
}

// BatchAdd adds videos to a batch. One whose name the batch has is passed over.
type BatchAdd struct {
	JobID  string       `json:"jobId"`
	Videos []BatchVideo `json:"videos"`
	// More says that further videos follow at once, so that Slurm gets them in one array.
	More bool `json:"more,omitempty"`
}

// BatchVideo is one input of a batch.
type BatchVideo struct {
	// Name is its path from the videos' folder, and SaveAs that of its predictions.
	Name   string `json:"name"`
	SaveAs string `json:"saveAs"`
	// These three are as in [TrackSpec].
	DataPath  string      `json:"dataPath"`
	LocalPath string      `json:"localPath,omitempty"`
	Videos    []VideoLink `json:"videos,omitempty"`
	// Failure says why the client could not bring it, and Hint what to do about that.
	Failure string `json:"failure,omitempty"`
	Hint    string `json:"hint,omitempty"`
}

// BatchStatus counts a batch's videos.
type BatchStatus struct {
	Total int `json:"total"`
	// Added have reached the worker.
	Added   int `json:"added"`
	Running int `json:"running"`
	// Succeeded includes Skipped, which an earlier batch had done.
	Succeeded int `json:"succeeded"`
	Skipped   int `json:"skipped"`
	Failed    int `json:"failed"`
	Cancelled int `json:"cancelled"`
	// Doubtful counts those of Succeeded that have a [Doubt].
	Doubtful int `json:"doubtful,omitempty"`
	// Stalled counts those of Running that have a [Stall].
	Stalled int `json:"stalled,omitempty"`
	// Results is the folder of the predictions on the worker.
	Results string `json:"results"`
	// Summary is the table of the videos' numbers on the worker, once the batch has ended.
	Summary string `json:"summary,omitempty"`
}

// Ended counts the videos that are over, for better or worse.
func (s BatchStatus) Ended() int { return s.Succeeded + s.Failed + s.Cancelled }
