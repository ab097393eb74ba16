package proc

import "time"

const (
	// interruptGrace and terminateGrace run from the signal to SIGKILL. The
	// second fits inside what Slurm (30 s) and Docker (10 s) give the worker.
	interruptGrace = 10 * time.Second
	terminateGrace = 5 * time.Second
	// lingerGrace is how long children may go on writing after the program has exited.
	lingerGrace = time.Second
	// drainTimeout is how long the pipes may stay open after everything was killed.
	drainTimeout = 5 * time.Second

	pumpBuffer = 64 << 10
	// sweepRounds bounds the chase of processes that fork while they are killed.
	sweepRounds = 50
	// environPatience is how long a sweep waits to read the environment of one process.
	environPatience = 2 * time.Second
)
