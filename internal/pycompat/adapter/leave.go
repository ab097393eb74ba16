package adapter

import (
	"context"
	"errors"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// ownJob stands for the job of this connection, whose id the client has not
// learnt if it was interrupted while submitting.
const ownJob = "."

// Leave deals with the job on a Python worker that c has stopped following
// because of cause. Nobody could end that job later, so an interruption cancels
// it. The error is cause with what became of the job.
func Leave(c *client.Client, cause error) error {
	interrupted := errors.Is(cause, context.Canceled)
	if !interrupted && !errors.Is(cause, client.ErrLost) {
		return cause
	}
	worker := c.Info().Worker.Name
	told := fault.New(fault.KindOf(cause), "%w", cause)
	if interrupted {
		job, err := cancelOwnJob(c)
		switch {
		case room.HasCode(err, room.CodeUnsupported):
			return cause // No job was accepted.
		case err == nil && job.State == room.Cancelled:
			const hint = "job %s was cancelled, since worker %s runs the Python tool and nobody could have stopped it later"
			return told.Hint(hint, job.ID, worker)
		case err == nil:
			return told.Hint("job %s has ended: %s", job.ID, job.State)
		}
	}
	return told.Hint("the job may still be running on worker %s; only ending sleap-nn on that machine stops it", worker)
}

// cancelOwnJob asks again and again, because the worker forgets a cancel that
// comes before a model's program has started.
func cancelOwnJob(c *client.Client) (room.Job, error) {
	ctx, cancel := context.WithTimeout(context.Background(), cancelTimeout)
	defer cancel()
	for {
		job, err := c.Cancel(ctx, ownJob)
		if err != nil || job.State.Ended() {
			return job, err
		}
		select {
		case <-time.After(cancelEvery):
		case <-ctx.Done():
			return job, ctx.Err()
		}
	}
}
