package slurm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Cluster runs Slurm's commands for a worker, and polls the status of its jobs.
type Cluster struct {
	env                      []string
	log                      *slog.Logger
	pollWanted, cancelWanted chan struct{}

	mu       sync.Mutex
	watched  map[*Watch]struct{}
	toCancel map[Job]struct{} // for the next scancel
}

// Job names a job of the cluster. Ids are reused, so the name must match too.
type Job struct {
	// ID is a number, or that of an array, an underscore and the task's.
	ID, Name string
	// Cluster is set where sbatch names one, as it does under --clusters.
	Cluster string
}

// onCluster returns the arguments of a command that is to reach the job's cluster.
func onCluster(cluster string, args ...string) []string {
	if cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + cluster}, args...)
}

// New returns a cluster whose jobs get env as their environment. [Cluster.Poll]
// must run for any job's status to be known.
func New(env []string, log *slog.Logger) (*Cluster, error) {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return nil, err
		}
	}
	// A user's defaults for these would hide jobs, or ask questions.
	env = proc.Without(env, "SQUEUE_", "SCANCEL_", "SACCT_", "SBATCH_WAIT=", "SBATCH_ARRAY_INX=")
	return &Cluster{
		env:          env,
		log:          log,
		pollWanted:   make(chan struct{}, 1),
		cancelWanted: make(chan struct{}, 1),
		watched:      map[*Watch]struct{}{},
		toCancel:     map[Job]struct{}{},
	}, nil
}

func (c *Cluster) run(ctx context.Context, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env, cmd.WaitDelay = c.env, time.Second
	out, err := cmd.Output()
	var exit *exec.ExitError
	if errors.As(err, &exit) && len(exit.Stderr) > 0 {
		return "", errors.New(strings.Join(strings.Fields(string(exit.Stderr)), " "))
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return string(out), nil
}

// Cancel has a job ended soon, waiting or running. If scancel fails, the caller must call it again.
func (c *Cluster) Cancel(job Job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.toCancel[job] = struct{}{}
	task.Offer(c.cancelWanted)
}

// flushCancels ends all tasks of an array that were cancelled together with one scancel.
func (c *Cluster) flushCancels(ctx context.Context) {
	c.mu.Lock()
	ids := map[Job][]string{}
	for job := range c.toCancel {
		array := Job{Name: job.Name, Cluster: job.Cluster}
		ids[array] = append(ids[array], job.ID)
	}
	clear(c.toCancel)
	c.mu.Unlock()
	for array, list := range ids {
		if _, err := c.run(ctx, "scancel", append(onCluster(array.Cluster, "--name="+array.Name), list...)...); err != nil {
			c.log.Warn("cannot cancel a Slurm job yet", "err", err)
		}
	}
	c.Hurry()
}
