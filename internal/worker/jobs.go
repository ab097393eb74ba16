package worker

import "github.com/sleap-rtc/sleap-rtc/internal/room"

// JobsConfig says what the worker runs, and how.
type JobsConfig struct {
	// StateDir is the folder under which this worker keeps its job records,
	// apart from those of other rooms and workers.
	StateDir string
	Allow    []string
	MaxJobs  int
}

type jobService struct{}

func openJobs(Config, *room.Log, *fileService) (*jobService, error) { return &jobService{}, nil }

func (j *jobService) requests() map[string]request { return nil }

// describe adds the unfinished and the latest jobs, and what the worker can run.
func (j *jobService) describe(*room.Welcome) {}

// advertise adds the GPUs, the load and the job id prefix to the worker's
// properties on the relay. It is called several times a second.
func (j *jobService) advertise(map[string]any) {}

func (j *jobService) close() {}
