package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Require refuses what needs a feature that the worker lacks.
func (c *Client) Require(ctx context.Context, feature, what string) error {
	welcome, err := c.Welcome(ctx)
	if err == nil && !welcome.Worker.Has(feature) {
		err = welcome.Worker.TooOld(what)
	}
	return err
}

// Retry submits a job that does what an ended one left undone.
func (c *Client) Retry(ctx context.Context, request room.RetryRequest) (room.Job, error) {
	err := c.Require(ctx, room.FeatureBatches, "retry")
	if err == nil && (len(request.Options) > 0 || request.Slurm != nil) {
		err = c.Require(ctx, room.FeatureRetryChanges, "a retry with other options")
	}
	if err != nil {
		return room.Job{}, err
	}
	return c.callJob(ctx, room.TypeJobRetry, request)
}

// Members returns the videos of a batch, in their order.
func (c *Client) Members(ctx context.Context, id string) (members []room.Job, err error) {
	for len(members) <= room.MaxBatch {
		var page room.JobListReply
		err = c.Call(ctx, room.TypeJobList, room.JobListRequest{BatchID: id, Offset: len(members)}, &page)
		members = append(members, page.Jobs...)
		if err != nil || !page.More || len(page.Jobs) == 0 {
			break
		}
	}
	return members, err
}

// JobOrMembers returns a job alone, or the members of a batch.
func (c *Client) JobOrMembers(ctx context.Context, id string) (owned []WorkerJob, err error) {
	job, err := c.Job(ctx, id)
	jobs := []room.Job{job}
	if err == nil && job.Batch != nil {
		jobs, err = c.Members(ctx, job.ID)
	}
	for _, job := range jobs {
		owned = append(owned, WorkerJob{Job: job, Worker: c.Info().Worker.Name})
	}
	return owned, err
}

// Wait returns a job once it has ended, and passes on its states until then. It reads no output.
func (c *Client) Wait(ctx context.Context, id string, state func(room.Job)) (room.Job, error) {
	sub := c.Subscribe()
	defer sub.Close()
	job, err := c.Job(ctx, id)
	for err == nil && !job.State.Ended() {
		state(job)
		var u Update
		u, err = sub.Next(ctx)
		switch {
		case err != nil:
		case u.Gap:
			var now room.Job
			if now, err = c.Job(ctx, job.ID); err == nil {
				job = now
			}
		case u.Event != nil && u.Event.JobID == job.ID && u.Event.Job != nil:
			job = *u.Event.Job
		}
	}
	return job, err
}
