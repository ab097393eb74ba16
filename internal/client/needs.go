package client

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// Needs is what a job asks of a worker's machine. A worker that lacks it is
// chosen last, and not ruled out, as it can say best why it refuses the job.
type Needs struct {
	GPUs int
	// Optional says that the job also runs without the GPUs, though slowly.
	Optional bool
	Slurm    bool
}

// NeedsOf reads a job's --gpus, --partition and --time. The request may be nil.
func NeedsOf(request *room.SlurmRequest) (n Needs) {
	if request == nil {
		return n
	}
	if request.GPUs != nil {
		n.GPUs = *request.GPUs
	}
	n.Slurm = request.Partition != "" || request.Minutes != 0
	return n
}

// rank is 0 for a worker that meets the needs, and grows with what it lacks. A cluster is taken to have any number of GPUs.
func (n Needs) rank(w Listing) int {
	switch {
	case w.slurm:
		return 0
	case n.Slurm:
		return 1
	}
	return max(n.GPUs-w.gpus, 0)
}

// firm leaves out what the job can do without.
func (n Needs) firm() Needs {
	if n.Optional {
		n.GPUs = 0
	}
	return n
}
