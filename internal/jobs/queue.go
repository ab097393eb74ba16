// Package jobs runs a worker's jobs and remembers them. A job belongs to the
// worker and not to the client that asked for it: its record and output are on
// disk, and its events go to the room's log, where nobody can hold them up.
package jobs

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/nn"
)

// Config says what a worker runs, and where it keeps the records.
type Config struct {
	// StateDir holds a folder for each room and worker.
	StateDir     string
	Room, Worker string
	// Dir is where jobs run.
	Dir string
	// Allow lists the programs of run jobs, by name or path.
	Allow []string
	// MaxJobs run at once. With 0 a few do, and only one of them is sleap-nn.
	MaxJobs int
	// SleapNN is the name or path of sleap-nn, if it is not just that, and
	// SleapPython that of its Python, if it cannot be found from there.
	SleapNN, SleapPython string
	// GPUs counts the cards of this machine.
	GPUs int
	// Locate checks the paths of train and track jobs.
	Locate nn.Locator
	// Slurm, if set, sends all jobs to a cluster.
	Slurm *SlurmConfig
	// Withheld are texts that no variable of a job's environment may hold.
	Withheld []string
	Events   *room.Log
	Logger   *slog.Logger
}

// Queue is one worker's jobs.
type Queue struct {
	cfg      Config
	claim    claim
	env      []string
	trainer  *nn.Finder
	cluster  *slurm.Cluster  // nil without Slurm
	ctx      context.Context // ends when the queue closes
	shutDown context.CancelFunc
	tasks    sync.WaitGroup
	closed   sync.Once
	// Tests lower these limits.
	maxOutput, keptBytes int64
	keptJobs, maxWaiting int

	mu      sync.Mutex
	all     []*job // oldest first
	waiting []*job
	active  []*job
	keys    map[string]*job
	seq     int64
}

// Open reads the records of earlier runs and settles the jobs that those left
// unfinished. The caller must close the queue.
func Open(cfg Config) (*Queue, error) {
	q := &Queue{
		cfg: cfg, env: proc.Scrub(os.Environ(), cfg.Withheld), keys: map[string]*job{},
		maxOutput: maxOutput, keptBytes: keptBytes, keptJobs: keptJobs, maxWaiting: maxWaiting,
	}
	if cfg.Slurm != nil {
		var err error
		if q.cluster, err = slurm.New(q.env, cfg.Logger); err != nil {
			return nil, fault.New(fault.Failed, "cannot use Slurm: %w", err).Hint("start the worker on a login node, after `module load slurm` if your site needs it")
		}
		q.cfg.MaxJobs = cmp.Or(cfg.MaxJobs, defaultSlurmJobs)
	}
	stateDir, err := filepath.Abs(cfg.StateDir)
	if err == nil {
		q.claim, err = claimFolder(stateDir, cfg.Room, cfg.Worker)
	}
	if err != nil {
		return nil, fault.New(fault.Failed, "cannot keep job records: %w", err).Hint("set XDG_STATE_HOME to a folder that you can write to")
	}
	q.ctx, q.shutDown = context.WithCancel(context.Background())
	q.tasks.Go(func() { q.claim.hold(q.ctx) })
	q.trainer = &nn.Finder{Program: cfg.SleapNN, Python: cfg.SleapPython, Env: q.env, Logger: cfg.Logger}
	q.tasks.Go(func() { q.trainer.Watch(q.ctx) })
	if q.cluster != nil {
		q.tasks.Go(func() { q.cluster.Poll(q.ctx) })
	}
	if err := q.restore(); err != nil {
		q.Close()
		return nil, err
	}
	return q, nil
}

// Close interrupts the jobs, and returns when none of their processes is left.
// Those that Slurm has go on.
func (q *Queue) Close() {
	q.closed.Do(func() {
		q.mu.Lock()
		q.shutDown()
		for _, j := range q.waiting {
			j.finish(task.CutShort(q.ctx, nil))
		}
		q.waiting = nil
		used := len(q.all) > 0 && q.cluster == nil
		q.mu.Unlock()
		q.tasks.Wait()
		if used {
			proc.Sweep(q.claim.tag(""))
		}
		q.claim.release()
	})
}

// SleapNN returns what is known of the trainer so far.
func (q *Queue) SleapNN() *room.SleapNN { return q.trainer.Known().Describe() }

// Relink is [nn.Relink] with this worker's trainer.
func (q *Queue) Relink(ctx context.Context, request room.LabelsRelink) (string, error) {
	return nn.Relink(ctx, request, q.site(), q.env)
}

// MaxJobs returns how many jobs run at once.
func (q *Queue) MaxJobs() int { return cmp.Or(q.cfg.MaxJobs, defaultMaxJobs) }

// hasRoom reports whether a job of this sort could start now.
func (q *Queue) hasRoom(sleap bool) bool {
	if sleap && q.cfg.MaxJobs == 0 && slices.ContainsFunc(q.active, func(j *job) bool { return j.plan.usesGPU() }) {
		return false
	}
	return len(q.active) < q.MaxJobs()
}

// start gives a job a slot. The caller holds the lock.
func (q *Queue) start(j *job, work func(context.Context, *job) task.Outcome) {
	ctx, cancel := context.WithCancelCause(q.ctx)
	j.cancel, q.active = cancel, append(q.active, j)
	q.tasks.Go(func() {
		defer cancel(nil)
		outcome := work(ctx, j)
		if !outcome.State.Ended() {
			return // It is left to Slurm.
		}
		q.mu.Lock()
		// Under the lock, so that whoever hears of the end finds the slot free.
		j.finish(outcome)
		j.cancel, j.plan, q.active = nil, nil, without(q.active, j)
		q.startWaiting()
		expired := q.expire()
		q.mu.Unlock()
		for _, name := range j.spent {
			_ = os.Remove(filepath.Join(j.dir, name)) // Otherwise it goes with the record.
		}
		q.discard(expired)
	})
}

func (q *Queue) startWaiting() {
	for q.ctx.Err() == nil {
		i := slices.IndexFunc(q.waiting, func(j *job) bool { return q.hasRoom(j.plan.usesGPU()) })
		if i < 0 {
			return
		}
		j := q.waiting[i]
		q.waiting = without(q.waiting, j)
		q.start(j, q.run)
	}
}

func (q *Queue) run(ctx context.Context, j *job) task.Outcome {
	if q.cluster != nil {
		return q.runOnCluster(ctx, j)
	}
	if j.snapshot().State != room.Running {
		j.update(markRunning)
	}
	return j.plan.execute(ctx, task.Setting{Env: q.env, Stops: j.stops, Reporter: j})
}

// Stop asks a job to end early. One that has not started is cancelled.
func (q *Queue) Stop(id string) (room.Job, error) {
	return q.end(id, func(j *job) {
		if j.snapshot().State == room.Queued {
			j.cancel(task.ErrCancelled)
		} else {
			offer(j.stops)
		}
	})
}

// Cancel ends a job and all of its processes.
func (q *Queue) Cancel(id string) (room.Job, error) {
	return q.end(id, func(j *job) { j.cancel(task.ErrCancelled) })
}

// end leaves a job that has already ended as it is.
func (q *Queue) end(id string, ifActive func(*job)) (room.Job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j, err := q.findLocked(id)
	if err != nil {
		return room.Job{}, err
	}
	if j.cancel != nil {
		ifActive(j)
	} else if slices.Contains(q.waiting, j) {
		j.plan, q.waiting = nil, without(q.waiting, j)
		j.finish(task.Outcome{State: room.Cancelled})
	}
	return j.snapshot(), nil
}

func without(jobs []*job, gone *job) []*job {
	return slices.DeleteFunc(jobs, func(j *job) bool { return j == gone })
}
