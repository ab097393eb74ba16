package slurm

import "time"

const (
	// One squeue covers all jobs. The pause between two starts at pollSoonest
	// when something has happened, and doubles up to pollLatest.
	pollSoonest = 2 * time.Second
	pollLatest  = 30 * time.Second
	// cancelGather lets the cancels of a whole batch come together.
	cancelGather = 50 * time.Millisecond
	// maxAccounted jobs are asked for in one sacct.
	maxAccounted = 500
	// maxArray is the most tasks in one array, where the cluster allows that many.
	maxArray = 1000
)

// commandTimeout allows for a controller that is under load. A test lowers it.
var commandTimeout = 2 * time.Minute
