package runner

import "time"

const (
	// MaxOutput is how much of one job's output is kept.
	MaxOutput = 4 << 30
	// Poll is how often a worker and a runner look at the files between them at first.
	Poll = 250 * time.Millisecond
	// Later the pause is the job's age over pollsPerAge. For a runner it grows to longestPoll.
	pollsPerAge = 20
	longestPoll = 2 * time.Second
	// A runner touches its journal every beatEvery. One on another host counts
	// as gone once that has not moved for beatPatience, which allows for NFS.
	beatEvery    = 5 * time.Second
	beatPatience = 90 * time.Second
	// signalLag is how long after a job's program Slurm may signal the runner.
	signalLag = 100 * time.Millisecond

	// maxBacklog bytes of reports wait in memory while the disk is full. Past that, output is dropped.
	maxBacklog = 16 << 20
	// roomPatience is how long a job that has ended waits for the disk to take that backlog.
	roomPatience = 30 * time.Second
	// reserveBytes are enough for the last steps and the outcome.
	reserveBytes = 16 << 10
)

// taskSpan is how long a task of the cluster goes on starting videos. So a long video has
// nearly all of the time limit, and the GPU goes back to Slurm's queue often. A test lowers it.
var taskSpan = 10 * time.Minute
