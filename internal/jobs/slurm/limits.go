package slurm

import "time"

const (
	// One squeue covers all jobs. The pause between two starts at pollSoonest
	// when something has happened, and doubles up to pollLatest.
	pollSoonest = 2 * time.Second
	pollLatest  = 30 * time.Second
	// commandTimeout allows for a controller that is under load.
	commandTimeout = 2 * time.Minute
)
