package room

// The kinds of runtime-event.
const (
	KindJob      = "job"      // Job is the job's whole new state
	KindOutput   = "output"   // JobID and the fields of Output
	KindProgress = "progress" // JobID and Progress
	KindPeers    = "peers"    // Peers is everybody who is here now
)

// Event is a runtime-event or a file-changed frame.
type Event struct {
	Type string `json:"type"`
	Rev  int64  `json:"rev"`
	TS   int64  `json:"ts"` // Unix milliseconds

	Kind  string `json:"kind,omitempty"`
	JobID string `json:"jobId,omitempty"`
	Job   *Job   `json:"job,omitempty"`
	*Output
	Progress *Progress `json:"progress,omitempty"`
	Peers    []Peer    `json:"peers,omitzero"`

	Path    string  `json:"path,omitempty"`
	Content *string `json:"content,omitempty"`
	Deleted bool    `json:"deleted,omitempty"`
}

// JobEvent announces a job's new state.
func JobEvent(job Job) Event {
	return Event{Type: TypeRuntimeEvent, Kind: KindJob, JobID: job.ID, Job: &job}
}

// OutputEvent announces a piece of a job's output.
func OutputEvent(jobID string, out Output) Event {
	return Event{Type: TypeRuntimeEvent, Kind: KindOutput, JobID: jobID, Output: &out}
}

// ProgressEvent announces how far a job has come.
func ProgressEvent(jobID string, p Progress) Event {
	return Event{Type: TypeRuntimeEvent, Kind: KindProgress, JobID: jobID, Progress: &p}
}

// PeersEvent announces who is in the room.
func PeersEvent(peers []Peer) Event {
	return Event{Type: TypeRuntimeEvent, Kind: KindPeers, Peers: peers}
}

// FileEvent announces a shared file's new content; nil means that it is gone.
func FileEvent(path string, content *string) Event {
	return Event{Type: TypeFileChanged, Path: path, Content: content, Deleted: content == nil}
}
