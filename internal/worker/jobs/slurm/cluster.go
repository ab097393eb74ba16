package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// Config is how a worker uses Slurm.
type Config struct {
	Options
	// Program is the path of sleap-rtc, as the nodes see it. If that is gone when a job
	// starts, the node takes Link: the path by which the worker was started.
	Program, Link string
	// Poll is the pause between two calls of squeue while nothing happens. With 0 it is [DefaultPoll].
	Poll time.Duration
}

// Cluster is a [cluster.Cluster] that runs Slurm's commands.
type Cluster struct {
	cfg                      Config
	env                      []string
	log                      *slog.Logger
	pollWanted, cancelWanted chan struct{}

	mu       sync.Mutex
	watched  map[cluster.Task]*watch
	toCancel map[cancellation]struct{}
}

// New returns a cluster whose jobs get env as their environment.
func New(cfg Config, env []string, log *slog.Logger) (*Cluster, error) {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return nil, err
		}
	}
	cfg.Poll = cmp.Or(cfg.Poll, DefaultPoll)
	// A user's defaults for these would hide jobs, or ask questions. The worker may itself be the task of an array.
	env = proc.Without(env, "SQUEUE_", "SCANCEL_", "SACCT_", "SBATCH_WAIT=", "SBATCH_ARRAY_INX=", "SLURM_ARRAY_")
	return &Cluster{
		cfg:          cfg,
		env:          env,
		log:          log,
		pollWanted:   make(chan struct{}, 1),
		cancelWanted: make(chan struct{}, 1),
		watched:      map[cluster.Task]*watch{},
		toCancel:     map[cancellation]struct{}{},
	}, nil
}

// Check implements [cluster.Cluster].
func (c *Cluster) Check(request room.SlurmRequest) []room.Fault {
	_, faults := c.cfg.Args(request)
	return faults
}

// Run implements [cluster.Cluster]. With no task to watch, it asks nothing.
func (c *Cluster) Run(ctx context.Context) {
	var polling sync.WaitGroup
	defer polling.Wait()
	polling.Go(func() { poll(ctx, c.cfg.Poll, c.pollWanted, c.refresh) })
	c.serveCancels(ctx)
}

// onCluster returns the arguments of a command that is to reach a task's cluster.
func onCluster(name string, args ...string) []string {
	if name == "" {
		return args
	}
	return append([]string{"--clusters=" + name}, args...)
}

// saysAway matches what Slurm's commands print when they got no answer from a daemon.
var saysAway = regexp.MustCompile(`(?i)unable to contact|timed out|zero bytes|communication \w+ failure|` +
	`connection (refused|reset|failure)|persistent connection|problem talking|standby mode|authentication error|munge|` +
	`unexpected (missing socket|message)|transport endpoint|(dns srv lookup|to fetch config)`)

// complaint is what a command printed before it exited with an error.
type complaint string

func (c complaint) Error() string { return string(c) }

// unanswered reports whether a command failed without Slurm's having said no.
func unanswered(err error) bool {
	var words complaint
	if errors.As(err, &words) {
		return saysAway.MatchString(string(words))
	}
	return err != nil && !errors.Is(err, exec.ErrNotFound)
}

func (c *Cluster) run(ctx context.Context, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	stderr := &impatient{giveUp: cancel}
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = c.env
	cmd.Stderr = stderr
	cmd.WaitDelay = time.Second
	out, err := cmd.Output()
	words := strings.Join(strings.Fields(stderr.text.String()), " ")
	var exit *exec.ExitError
	switch {
	case err == nil:
		return string(out), nil
	case stderr.gaveUp, errors.As(err, &exit) && exit.Exited():
		return "", complaint(cmp.Or(words, name+": "+err.Error()))
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return "", fmt.Errorf("%s did not end within %v", name, commandTimeout)
	}
	return "", fmt.Errorf("%s: %w", name, err)
}

// impatient collects a command's stderr. It ends an sbatch that has begun to wait for room
// by itself, as that would take minutes in which nobody is told why.
type impatient struct {
	text   bytes.Buffer
	giveUp func()
	gaveUp bool
}

func (w *impatient) Write(data []byte) (int, error) {
	w.text.Write(data[:min(len(data), maxComplaint-w.text.Len())])
	if bytes.Contains(w.text.Bytes(), []byte("sleeping and retrying")) {
		w.gaveUp = true
		w.giveUp()
	}
	return len(data), nil
}
