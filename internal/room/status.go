package room

// TypeStatus asks what a worker is doing. It has no body, and its reply is a [Status].
const TypeStatus = "status"

// FeatureStatus says that a worker has that request, and gives each job cards of its own.
const FeatureStatus = "status"

// PropertySlurm is true in the listing of a worker that sends its jobs to a cluster.
const PropertySlurm = "slurm"

// CheckGPUs refuses a number of GPUs that the worker is too old for. Without Slurm or [FeatureStatus],
// a worker gives no cards out, and takes the number only for a training.
func (w Worker) CheckGPUs(spec JobSpec) error {
	if spec.Slurm == nil || spec.Slurm.GPUs == nil || spec.Kind == JobTrain || w.Slurm || w.Has(FeatureStatus) {
		return nil
	}
	return w.TooOld("--gpus, except in a training")
}

// Status is a worker's cards, its queue and its disks at one moment.
type Status struct {
	// Cards are in the order of `--device cuda:N`. A worker that uses Slurm has none.
	Cards []Card `json:"cards"`
	// Running has the jobs that run, and of a batch the videos.
	Running []StatusJob `json:"running"`
	// Queue has the jobs that wait, the next one first. A batch stands for its waiting videos.
	Queue []StatusJob `json:"queue"`
	// MoreRunning and MoreQueued count the jobs that the reply had no room for.
	MoreRunning int `json:"moreRunning,omitempty"`
	MoreQueued  int `json:"moreQueued,omitempty"`
	// Disks has the working folder, where uploads and results go, and then the other mounts.
	Disks []Disk `json:"disks"`
}

// Card is a GPU, or one MIG instance of it.
type Card struct {
	GPU
	UUID string `json:"uuid,omitempty"`
	// Problem says why the trainer's PyTorch cannot use it.
	Problem string `json:"problem,omitempty"`
	// Foreign says that it has no job of this worker, and another program is using it.
	Foreign bool `json:"foreign,omitempty"`
}

// StatusJob is a job in a [Status].
type StatusJob struct {
	ID      string `json:"id"`
	Summary string `json:"summary"`
	By      string `json:"by,omitempty"`
	// Cards are indices into Status.Cards.
	Cards []int `json:"cards,omitempty"`
	// SecondsLeft is an estimate. With AtLeast it leaves out the steps that have not begun.
	SecondsLeft *float64 `json:"secondsLeft,omitempty"`
	AtLeast     bool     `json:"atLeast,omitempty"`
	// Stall takes the place of SecondsLeft while the job makes no progress.
	Stall *Stall `json:"stall,omitempty"`
	// WaitsFor is set in the queue, and Videos counts those of a batch that wait.
	WaitsFor string `json:"waitsFor,omitempty"`
	Videos   int    `json:"videos,omitempty"`
}

// Disk is the room on the file system that has a folder.
type Disk struct {
	Path string `json:"path"`
	// FreeBytes is what the worker's user may still write. It knows of no quota.
	FreeBytes  int64 `json:"freeBytes"`
	TotalBytes int64 `json:"totalBytes"`
}
