package client

import (
	"context"
	"fmt"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/handshake"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Submit queues a job and returns at once. The job belongs to the worker.
func (c *Client) Submit(ctx context.Context, spec room.JobSpec) (room.Job, error) {
	welcome, err := c.Welcome(ctx)
	if err == nil {
		err = welcome.Worker.CheckGPUs(spec)
	}
	if err != nil {
		return room.Job{}, err
	}
	return c.callJob(ctx, room.TypeJobSubmit, spec)
}

// Job returns a job as it stands.
func (c *Client) Job(ctx context.Context, id string) (room.Job, error) {
	return c.callJob(ctx, room.TypeJobGet, room.JobRequest{JobID: id})
}

// Stop asks a job to end early and keep what it has.
func (c *Client) Stop(ctx context.Context, id string) (room.Job, error) {
	return c.callJob(ctx, room.TypeJobStop, room.JobRequest{JobID: id})
}

// Cancel ends a job's whole process group.
func (c *Client) Cancel(ctx context.Context, id string) (room.Job, error) {
	return c.callJob(ctx, room.TypeJobCancel, room.JobRequest{JobID: id})
}

// End is [Client.Stop] or [Client.Cancel], by the type of the request. With force a personal key may end another's job.
func (c *Client) End(ctx context.Context, frameType, id string, force bool) (room.Job, error) {
	return c.callJob(ctx, frameType, room.JobRequest{JobID: id, Force: force})
}

func (c *Client) callJob(ctx context.Context, frameType string, request any) (room.Job, error) {
	var reply room.JobReply
	err := c.Call(ctx, frameType, request, &reply)
	return reply.Job, err
}

// Jobs returns all of the worker's jobs, newest first.
func (c *Client) Jobs(ctx context.Context) ([]room.Job, error) {
	var jobs []room.Job
	seen := map[string]bool{}
	offset := 0
	for {
		var page room.JobListReply
		if err := c.Call(ctx, room.TypeJobList, room.JobListRequest{Offset: offset}, &page); err != nil {
			return nil, err
		}
		before := len(jobs)
		for _, job := range page.Jobs {
			// A job submitted between two pages pushes one that we have onto the next.
			if !seen[job.ID] {
				seen[job.ID], jobs = true, append(jobs, job)
			}
		}
		offset += len(page.Jobs)
		if !page.More || len(jobs) == before || len(jobs) >= maxListedJobs {
			return jobs, nil
		}
	}
}

// WorkerJob is a job and the name of the worker that owns it.
type WorkerJob struct {
	room.Job
	Worker string `json:"worker"`
	// Settings are known for the newest [ComparedJobs] of each worker.
	Settings room.Settings `json:"-"`
}

// maxSkipped is how many of the workers that fail are reported one by one.
const maxSkipped = 5

// RoomJobs returns the jobs of every worker that the options reach. A worker
// that fails is passed to skipped, unless all of them do.
func RoomJobs(
	ctx context.Context, opts Options, connect func(Options) (*Client, error), skipped func(error),
) ([]WorkerJob, error) {
	return askRoom(ctx, opts, func(o Options) ([]WorkerJob, error) { return workerJobs(ctx, o, connect) }, skipped)
}

// askRoom joins the answers of every worker that the options reach. ask gets options that lead to one of them.
func askRoom[T any](ctx context.Context, opts Options, ask func(Options) ([]T, error), skipped func(error)) ([]T, error) {
	if opts.Worker != "" || opts.HasRoomToken() {
		return ask(opts)
	}
	workers, err := Workers(ctx, opts)
	if err != nil {
		return nil, err
	}
	if len(workers) == 0 {
		return nil, opts.explain(peer.ErrNoWorker, Listing{})
	}
	usable, failures := opts.usable(ctx, workers)
	var all []T
	for _, info := range usable {
		if info.Worker.GPUMemoryMB < opts.MinGPUMemory {
			failures = append(failures, opts.noneFits(workers, "no worker with %d MB of GPU memory", opts.MinGPUMemory))
			continue
		}
		answer, err := ask(opts.pinnedTo(info))
		all = append(all, answer...)
		if err != nil {
			failures = append(failures, err)
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if len(failures) == len(workers) {
		return nil, failures[0]
	}
	for _, err := range failures[:min(len(failures), maxSkipped)] {
		skipped(err)
	}
	if more := len(failures) - maxSkipped; more > 0 {
		skipped(fmt.Errorf("%d more workers were left out", more))
	}
	return all, nil
}

// usable returns the workers whose jobs are listed, by the rule of [Options.ForList], and an error for each of the others.
func (o Options) usable(ctx context.Context, workers []Listing) (usable []Info, failures []error) {
	if len(workers) == 1 || o.key() == nil {
		for _, w := range workers {
			usable = append(usable, Info{Worker: w})
		}
		return usable, nil
	}
	s := newSearch(o, workers)
	s.survey(ctx)
	keyInSight := slices.ContainsFunc(s.attempts, isVerified) || slices.ContainsFunc(s.attempts, showsOurKey)
	takeUnverified := !o.ForList(workers, keyInSight).MustVerify()
	// A command, unlike a live list, also asks the others beside a verified worker where the user expects them.
	if slices.ContainsFunc(s.attempts, isVerified) && (o.Verify == VerifyOff || o.PythonWorkers) {
		takeUnverified = !s.mustVerify
	}
	for _, w := range workers {
		a := s.byID[w.ID]
		switch {
		case w.Native && isVerified(a):
			usable = append(usable, Info{Worker: w, Verified: true})
		case takeUnverified && (!w.Native || a.refused()):
			usable = append(usable, Info{Worker: w})
		case w.Native:
			failures = append(failures, a.failure())
		default:
			failures = append(failures, o.explain(handshake.ErrUnverified, w))
		}
	}
	return usable, failures
}

func workerJobs(ctx context.Context, opts Options, connect func(Options) (*Client, error)) ([]WorkerJob, error) {
	c, err := connect(opts)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	jobs, err := c.Jobs(ctx)
	if err != nil {
		return nil, err
	}
	settings, err := c.Settings(ctx, Comparable(jobs))
	owned := make([]WorkerJob, len(jobs))
	for i, job := range jobs {
		owned[i] = WorkerJob{Job: job, Worker: c.Info().Worker.Name, Settings: settings[job.ID]}
	}
	return owned, err
}
