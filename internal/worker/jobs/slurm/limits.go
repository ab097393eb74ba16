package slurm

import "time"

const (
	// MinPoll is the pause between two calls of squeue, which covers all jobs, when
	// something has happened. It doubles up to DefaultPoll or the admin's choice.
	MinPoll = 2 * time.Second
	// DefaultPoll is the longest pause unless the admin sets another.
	DefaultPoll = 30 * time.Second
	// MaxPoll is the most that the admin can set.
	MaxPoll = time.Hour
	// pollBurst calls may follow each other closely. After them there are two in the longest pause, whatever happens.
	pollBurst = 10

	// cancelGather lets the cancels of a whole batch come together.
	cancelGather = 50 * time.Millisecond
	// maxAccounted jobs are asked for in one sacct.
	maxAccounted = 500
	// maxReleases is how often a job that Slurm holds after a failed launch is released. Each
	// failure drains a node, so a job that is itself the cause must not go on for ever.
	maxReleases = 3
	// niceness lowers the priority of a batch's tasks. It is what a bare --nice gives.
	niceness = 100
	// maxComplaint bytes of a command's stderr are kept.
	maxComplaint = 16 << 10
)

// Tests lower these.
var (
	// commandTimeout allows for a controller that is under load.
	commandTimeout = 2 * time.Minute
	// accountsPatience is how long sacct may be away before a job that squeue does not list counts as forgotten.
	accountsPatience = 10 * time.Minute
)
