package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/peer"
)

// Submit queues a job and returns at once. The job belongs to the worker.
func (c *Client) Submit(ctx context.Context, spec room.JobSpec) (room.Job, error) {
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

func (c *Client) callJob(ctx context.Context, frameType string, request any) (room.Job, error) {
	var reply room.JobReply
	err := c.Call(ctx, frameType, request, &reply)
	return reply.Job, err
}

// Jobs returns all of the worker's jobs, newest first.
func (c *Client) Jobs(ctx context.Context) ([]room.Job, error) {
	var jobs []room.Job
	seen := map[string]bool{}
	for offset := 0; ; {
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
}

// RoomJobs returns the jobs of every worker that the options reach. A worker
// that fails is passed to skipped, unless all of them do.
func RoomJobs(ctx context.Context, opts Options, connect func(Options) (*Client, error), skipped func(error)) ([]WorkerJob, error) {
	if opts.Worker != "" || !opts.Token.IsZero() {
		return workerJobs(ctx, opts, connect)
	}
	workers, err := Workers(ctx, opts)
	if err != nil {
		return nil, err
	}
	if len(workers) == 0 {
		return nil, opts.explain(peer.ErrNoWorker, Listing{})
	}
	var all []WorkerJob
	var failures []error
	for _, w := range workers {
		opts.Worker = w.ID
		jobs, err := workerJobs(ctx, opts, connect)
		if all = append(all, jobs...); err != nil {
			failures = append(failures, err)
		}
	}
	if len(failures) == len(workers) {
		return nil, failures[0]
	}
	for _, err := range failures {
		skipped(err)
	}
	return all, ctx.Err()
}

func workerJobs(ctx context.Context, opts Options, connect func(Options) (*Client, error)) ([]WorkerJob, error) {
	c, err := connect(opts)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	jobs, err := c.Jobs(ctx)
	owned := make([]WorkerJob, len(jobs))
	for i, job := range jobs {
		owned[i] = WorkerJob{job, c.Info().Worker.Name}
	}
	return owned, err
}
