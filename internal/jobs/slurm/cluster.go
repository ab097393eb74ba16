package slurm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
)

// Cluster is the worker's line to the controller.
type Cluster struct {
	env  []string
	log  *slog.Logger
	poke chan struct{}

	mu      sync.Mutex
	watched map[Job]*Status
}

// Job names a job of the cluster. Ids are reused, so the name must match too.
type Job struct{ ID, Name string }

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
	return &Cluster{env: env, log: log, poke: make(chan struct{}, 1), watched: map[Job]*Status{}}, nil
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

// script is the same for every job. What to run reaches it as arguments.
const script = "#!/bin/sh\nexec \"$@\"\n"

// LogFile is in a job's folder, and has what Slurm itself says on the node.
const LogFile = "slurm.log"

var submitted = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// Submit has the cluster run argv in dir, which the nodes must share.
func (c *Cluster) Submit(ctx context.Context, name, dir string, options, argv []string) (Job, error) {
	path := filepath.Join(dir, "batch.sh")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		return Job{}, err
	}
	// Ours come last, so that they win. A job that ran twice would garble its journal.
	ours := []string{"--parsable", "--job-name=" + name, "--chdir=" + dir, "--output=" + LogFile, "--nodes=1", "--no-requeue", path}
	out, err := c.run(ctx, "sbatch", slices.Concat([]string{"--export=ALL"}, options, ours, argv)...)
	if err != nil {
		return Job{}, err
	}
	match := submitted.FindStringSubmatch(out)
	if match == nil {
		return Job{}, fmt.Errorf("sbatch printed %.100q and no job id", out)
	}
	return Job{match[1], name}, nil
}

// Cancel ends a job, waiting or running.
func (c *Cluster) Cancel(ctx context.Context, job Job) error {
	_, err := c.run(ctx, "scancel", "--name="+job.Name, job.ID)
	c.Hurry()
	return err
}
