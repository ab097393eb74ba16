// Package jobs runs a worker's jobs and remembers them. A job belongs to the
// worker and not to the client that asked for it: its record and output are on
// disk, and its events go to the room's log, where nobody can hold them up. Nor
// does it depend on the worker's life: package runner runs it, here or under Slurm.
package jobs

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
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
	// MaxJobs run at once. With 0 each card has its jobs, or without cards one sleap-nn runs, and a few others beside.
	MaxJobs int
	// SleapNN is the name or path of sleap-nn, if it is not just that, and
	// SleapPython that of its Python, if it cannot be found from there.
	SleapNN, SleapPython string
	// Cards are given to the jobs, unless Slurm is set. JobsPerGPU share one; with 0, as many as MaxJobs needs.
	Cards      []gpu.Card
	JobsPerGPU int
	// Locate checks the paths of train and track jobs.
	Locate nn.Locator
	// Slurm, if set, sends all jobs to a cluster.
	Slurm *slurm.Config
	// Withheld are texts that no variable of a job's environment may hold.
	Withheld []string
	// Revoked, if set, reports whether the personal key of a job's author has been revoked.
	Revoked func(name string, invited int64) bool
	// Watched, if set, reports whether any client is connected.
	Watched func() bool
	Events  *room.Log
	Logger  *slog.Logger

	// Tests set these: a cluster in the place of Slurm, and a shorter pause after its refusals.
	cluster    cluster.Cluster
	firstPause time.Duration
}

// Queue is one worker's jobs.
type Queue struct {
	cfg    Config
	claim  claim
	tenure *tenure
	// remote says that the records may be on a network drive.
	remote   bool
	env      []string
	trainer  *nn.Finder
	cluster  cluster.Cluster // nil without Slurm
	ctx      context.Context // ends when the queue closes
	shutDown context.CancelFunc
	tasks    sync.WaitGroup
	closed   sync.Once
	// Tests lower these limits.
	maxOutput, maxHeld, keptBytes     int64
	keptJobs, keptMembers, maxWaiting int
	packAtOnce                        int
	// dispatchWanted wakes [Queue.dispatch].
	dispatchWanted chan struct{}
	// packWanted wakes [Queue.keepPacking].
	packWanted chan struct{}
	// packing lets one pack be written at a time. It is taken before mu.
	packing sync.Mutex
	// unsaved has the jobs that hold something which the disk had no room for.
	unsaved   sync.Map
	kept      keptRunners
	cardWatch cardWatch
	// exporting makes the requests for tables take turns.
	exporting sync.Mutex

	mu  sync.Mutex
	all []*job // oldest first
	// waiting has the jobs that want a slot, and the batches that have such members.
	waiting []*job
	groups  []*group
	cards   *gpu.Pool
	// cardsKnown says that PyTorch has been asked about them.
	cardsKnown bool
	// gates are by the cluster's partition.
	gates map[string]*gate
	// working has the unfinished members of all batches, by their work.
	working map[string]*job
	keys    map[string]*job
	seq     int64
}

// Open reads the records of earlier runs and settles the jobs that those left
// unfinished. The caller must close the queue.
func Open(cfg Config) (*Queue, error) {
	cfg.firstPause = cmp.Or(cfg.firstPause, firstPause)
	q := &Queue{
		cfg:         cfg,
		env:         proc.Scrub(os.Environ(), cfg.Withheld),
		keys:        map[string]*job{},
		working:     map[string]*job{},
		maxOutput:   runner.MaxOutput,
		maxHeld:     maxHeld,
		keptBytes:   keptBytes,
		keptJobs:    keptJobs,
		keptMembers: keptMembers,
		maxWaiting:  maxWaiting,
		packAtOnce:  packAtOnce,

		cluster:        cfg.cluster,
		gates:          map[string]*gate{},
		dispatchWanted: make(chan struct{}, 1),
		packWanted:     make(chan struct{}, 1),
	}
	if cfg.Slurm != nil {
		var err error
		if q.cluster, err = slurm.New(*cfg.Slurm, q.env, cfg.Logger); err != nil {
			return nil, fault.New(fault.Failed, "cannot use Slurm: %w", err).
				Hint("start the worker on a login node, after `module load slurm` if your site needs it")
		}
		q.cfg.MaxJobs = cmp.Or(cfg.MaxJobs, defaultSlurmJobs)
	}
	if q.cluster != nil {
		q.cfg.Cards = nil
	}
	q.cards = gpu.NewPool(q.cfg.Cards, q.cfg.sharesPerCard())
	stateDir, err := filepath.Abs(cfg.StateDir)
	if err == nil {
		q.claim, err = claimFolder(stateDir, cfg.Room, cfg.Worker)
	}
	if err != nil {
		return nil, fault.New(fault.Failed, "cannot keep job records: %w", err).
			Hint("set XDG_STATE_HOME to a folder that you can write to")
	}
	q.ctx, q.shutDown = context.WithCancel(context.Background())
	q.remote = drive.Remote(q.claim.dir)
	q.tenure = newTenure(q.claim, proc.Self())
	q.tasks.Go(func() { q.tenure.hold(q.ctx) })
	q.trainer = &nn.Finder{Program: cfg.SleapNN, Python: cfg.SleapPython, Env: q.env, Cards: q.cfg.Cards, Logger: cfg.Logger}
	q.tasks.Go(func() { q.trainer.Watch(q.ctx) })
	if q.cluster != nil {
		q.tasks.Go(func() { q.cluster.Run(q.ctx) })
	}
	if err := q.restore(); err != nil {
		q.Close()
		return nil, err
	}
	q.tasks.Go(func() { q.tend(q.ctx) })
	q.tasks.Go(q.keepPacking)
	if len(q.cfg.Cards) > 0 {
		cfg.Logger.Info("found GPUs", "cards", len(cfg.Cards), "jobs_per_gpu", cfg.sharesPerCard())
		q.tasks.Go(q.watchCards)
	}
	q.pointToOtherHistory(stateDir)
	return q, nil
}

// Close interrupts the jobs that run on this machine, and returns when none of
// their processes is left. Those that wait, or that Slurm has, are for the next worker.
func (q *Queue) Close() {
	q.closed.Do(func() {
		q.tenure.ensure()
		q.mu.Lock()
		q.shutDown()
		used := len(q.all) > 0 && q.cluster == nil
		q.mu.Unlock()
		q.tasks.Wait()
		q.kept.dismissAll()
		if used {
			proc.Sweep(q.claim.tag(""))
		}
		q.saveAgain()
		q.closeOutputs()
		q.claim.release()
	})
}

// closeOutputs is for the jobs that the next worker goes on with. Windows lets nobody remove a file that is open.
func (q *Queue) closeOutputs() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range slices.Concat(q.all, slices.Collect(maps.Values(q.working))) {
		j.mu.Lock()
		j.out.close()
		j.mu.Unlock()
	}
}

// SleapNN returns what is known of the trainer so far.
func (q *Queue) SleapNN() *room.SleapNN { return q.trainer.Known().Describe() }

// Relink is [nn.Relink] with this worker's trainer.
func (q *Queue) Relink(ctx context.Context, request room.LabelsRelink) (string, error) {
	return nn.Relink(ctx, request, q.site(), q.env)
}

// MaxJobs returns how many jobs run at once.
func (q *Queue) MaxJobs() int {
	return cmp.Or(q.cfg.MaxJobs, max(len(q.cfg.Cards)*q.cfg.JobsPerGPU, len(q.cfg.Cards), 1)+spareSlots)
}

// tend retries failed writes, closes batches whose client has gone and dismisses idle runners, until ctx ends.
func (q *Queue) tend(ctx context.Context) {
	tick := time.NewTicker(tendEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-tick.C:
			q.saveAgain()
			q.closeForsakenBatches(now)
			q.kept.dismiss(keptRunnerPatience)
		}
	}
}
