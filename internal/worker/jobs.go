package worker

import (
	"context"
	"maps"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/slurm"
)

// JobsConfig says what the worker runs, and how.
type JobsConfig struct {
	// StateDir is the folder under which this worker keeps its job records,
	// apart from those of other rooms and workers.
	StateDir string
	Allow    []string
	MaxJobs  int
	// Withheld are texts that no variable of a job's environment may hold.
	Withheld []string
	// SleapNN and SleapPython are as in [jobs.Config].
	SleapNN, SleapPython string
	// Slurm, if set, sends all jobs to a cluster.
	Slurm *slurm.Config
	// Cards and JobsPerGPU are as in [jobs.Config]. With Slurm, the cards are only advertised.
	Cards      []gpu.Card
	JobsPerGPU int
}

type jobService struct {
	cfg   JobsConfig
	queue *jobs.Queue
	tree  *files.Tree
}

func (w *Worker) openJobs() (*jobService, error) {
	cfg, served := w.cfg, w.files
	queue, err := jobs.Open(jobs.Config{
		StateDir: cfg.Jobs.StateDir, Room: cfg.Room, Worker: cfg.Name, Dir: served.tree.WorkingDir(),
		Allow: cfg.Jobs.Allow, MaxJobs: cfg.Jobs.MaxJobs, Withheld: cfg.Jobs.Withheld,
		SleapNN: cfg.Jobs.SleapNN, SleapPython: cfg.Jobs.SleapPython,
		Cards: cfg.Jobs.Cards, JobsPerGPU: cfg.Jobs.JobsPerGPU,
		Locate: served.locateInput, Slurm: cfg.Jobs.Slurm,
		Watched: func() bool { return w.sessions.Load() > 0 },
		Revoked: w.people.revoked, Events: w.events, Logger: cfg.Logger,
	})
	if err != nil {
		return nil, err
	}
	return &jobService{cfg: cfg.Jobs, queue: queue, tree: served.tree}, nil
}

func (j *jobService) requests() map[string]request {
	return map[string]request{
		room.TypeJobSubmit:    {serve: decoded(j.submit)},
		room.TypeJobStop:      {serve: j.end(room.Stopped)},
		room.TypeJobCancel:    {serve: j.end(room.Cancelled)},
		room.TypeJobRetry:     {serve: decoded(j.retry)},
		room.TypeBatchAdd:     {repeatable: true, serve: decoded(j.add)},
		room.TypeJobExport:    {repeatable: true, serve: decoded(j.export)},
		room.TypeStatus:       {read: true, serve: j.status},
		room.TypeJobGet:       {read: true, serve: onJob(j.queue.Get)},
		room.TypeJobList:      {read: true, serve: jobQuery(j.queue.List)},
		room.TypeJobOutput:    {read: true, serve: jobQuery(j.queue.Output)},
		room.TypeJobMetrics:   {read: true, serve: jobQuery(j.queue.Metrics)},
		room.TypeJobSettings:  {read: true, serve: jobQuery(j.queue.Settings)},
		room.TypeJobSpec:      {read: true, serve: jobQuery(j.queue.Spec)},
		room.TypeLabels:       {read: true, serve: jobQuery(j.describeLabels)},
		room.TypeLabelsRelink: {serve: decoded(j.relink)},
		room.TypeVideoFind:    {repeatable: true, serve: jobQuery(j.findVideo)},
	}
}

func (j *jobService) submit(_ context.Context, c call, spec room.JobSpec) (any, error) {
	if err := j.tree.Probe("."); err != nil {
		return nil, err
	}
	spec, err := j.queue.Complete(spec)
	if err != nil {
		return nil, err
	}
	job, err := j.queue.SubmitAs(spec, c.session.author(), c.key)
	return room.JobReply{Job: job}, err
}

func (j *jobService) retry(_ context.Context, c call, request room.RetryRequest) (any, error) {
	job, err := j.queue.RetryAs(request, c.session.author(), c.key)
	return room.JobReply{Job: job}, err
}

func (j *jobService) export(ctx context.Context, _ call, request room.ExportRequest) (any, error) {
	return j.queue.Export(ctx, request)
}

func (j *jobService) status(context.Context, call) (any, error) {
	status := j.queue.Status()
	status.Disks = j.tree.Disks()
	return status, nil
}

// gpus lists the cards that clients are told of.
func (j *jobService) gpus() (gpus []room.GPU) {
	if j.cfg.Slurm == nil {
		return j.queue.GPUs()
	}
	for _, card := range j.cfg.Cards {
		gpus = append(gpus, card.GPU)
	}
	return gpus
}

func jobQuery[Request, Reply any](answer func(Request) (Reply, error)) func(context.Context, call) (any, error) {
	return decoded(func(_ context.Context, _ call, req Request) (any, error) { return answer(req) })
}

func onJob(act func(id string) (room.Job, error)) func(context.Context, call) (any, error) {
	return jobQuery(func(req room.JobRequest) (room.JobReply, error) {
		job, err := act(req.JobID)
		return room.JobReply{Job: job}, err
	})
}

// describe adds the unfinished and the latest jobs, and what the worker can run.
func (j *jobService) describe(w *room.Welcome) {
	w.Jobs = j.queue.Current()
	w.Worker.Allow, w.Worker.MaxJobs, w.Worker.GPUs = j.cfg.Allow, j.queue.MaxJobs(), j.gpus()
	w.Worker.Slurm = j.cfg.Slurm != nil
	w.Worker.SleapNN = j.queue.SleapNN()
	w.Worker.Features = append(w.Worker.Features, room.FeatureSleap, room.FeatureBatches, room.FeatureRuns, room.FeatureSuggested)
	w.Worker.Features = append(w.Worker.Features, room.FeatureStatus)
	w.Worker.Features = append(w.Worker.Features, room.FeatureExports, room.FeatureRetryChanges)
}

// advertise adds the GPUs, the load and the job id prefix to the worker's
// properties on the relay. It is called several times a second.
func (j *jobService) advertise(properties map[string]any) {
	best := room.GPU{Name: "CPU"}
	gpus := j.gpus()
	for i, card := range gpus {
		if i == 0 || card.MemoryMB > best.MemoryMB {
			best = card
		}
	}
	load := j.queue.Load()
	if !load.Free {
		properties["status"] = "busy"
	}
	if trainer := j.queue.SleapNN(); trainer.Problem != "" {
		properties[room.PropertySleapNN] = room.NoSleapNN
	} else if trainer.Version != "" {
		properties[room.PropertySleapNN] = trainer.Version
	}
	maps.Copy(properties, map[string]any{
		"gpu_model": best.Name, "gpu_name": best.Name, "gpu_memory_mb": best.MemoryMB, "gpu_count": len(gpus),
		"running_jobs": load.Running, "queued_jobs": load.Queued, "max_concurrent_jobs": j.queue.MaxJobs(),
		"job_prefix": j.queue.Prefix(), room.PropertySlurm: j.cfg.Slurm != nil,
		// The Python tool shows these.
		"sleap_version": "unknown", "cuda_version": "unknown",
		"supported_models":    []string{"base", "centroid", "topdown"},
		"supported_job_types": []string{"training", "inference"},
	})
}

func (j *jobService) close() { j.queue.Close() }
