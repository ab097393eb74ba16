package room

// The requests of [FeatureRuns].
const (
	TypeJobSettings = "job-settings" // SettingsRequest, SettingsReply
	TypeJobSpec     = "job-spec"     // JobRequest, JobSpec as in [Job.Spec], whatever its size
)

// FeatureRuns says that a worker has these requests, and knows [JobSpec.Like].
const FeatureRuns = "runs"

// MaxSettingsJobs is the most jobs that one [SettingsRequest] names.
const MaxSettingsJobs = 200

// Settings are what a job ran with: the values of its configs by their dotted
// keys, and over those its options by their flags. They hold no secret.
type Settings map[string]string

// SettingsRequest asks for the settings of jobs.
type SettingsRequest struct {
	JobIDs []string `json:"jobIds"`
}

// SettingsReply answers for as many of the first jobs as fit, and at least for
// one. A job that is gone, or is no work for sleap-nn, has no settings.
type SettingsReply struct {
	Settings []Settings `json:"settings"`
}

// BestEpoch is the epoch of a training with the lowest validation loss.
type BestEpoch struct {
	Epoch   int     `json:"epoch"` // from 0
	ValLoss float64 `json:"valLoss"`
}

// Evaluation is sleap-nn's verdict on a model, from the validation frames.
// A model of centroids has Precision and Recall, and one of poses MOKS, MAP and MPCK.
type Evaluation struct {
	MOKS      *float64 `json:"mOKS,omitempty"`
	MAP       *float64 `json:"mAP,omitempty"`
	MPCK      *float64 `json:"mPCK,omitempty"`
	Precision *float64 `json:"precision,omitempty"`
	Recall    *float64 `json:"recall,omitempty"`
	// Distance is the mean error of a point in pixels, and Distance90 its 90th percentile.
	Distance   *float64 `json:"distance,omitempty"`
	Distance90 *float64 `json:"distance90,omitempty"`
}

// NoteBest keeps [Step.Best] up to date with a report of the job's progress.
func (j *Job) NoteBest(p Progress) {
	if p.Event != EpochEnd || p.ValLoss == nil || p.Step < 0 || p.Step >= len(j.Steps) {
		return
	}
	if step := &j.Steps[p.Step]; step.Best == nil || *p.ValLoss < step.Best.ValLoss {
		step.Best = &BestEpoch{Epoch: p.Epoch, ValLoss: *p.ValLoss}
	}
}
