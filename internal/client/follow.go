package client

import (
	"context"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Follower is told what a job does. Any field may be nil.
type Follower struct {
	// Output gets every byte exactly once and in order, whatever the network does.
	Output func(room.Output) error
	// State gets the job at the start and whenever it changes, last of all when it has ended.
	State func(room.Job)
	// Progress gets live reports; those that left the worker's buffer are skipped.
	Progress func(room.Progress)
}

// Run submits a job and follows it to its end. With an error it still returns
// the job if it was submitted, since that goes on.
func (c *Client) Run(ctx context.Context, spec room.JobSpec, to Follower) (room.Job, error) {
	sub := c.Subscribe()
	defer sub.Close()
	job, err := c.Submit(ctx, spec)
	if err != nil {
		return job, err
	}
	f := &follow{client: c, to: to, job: job}
	if job.State.Ended() {
		err = f.catchUp(ctx)
	} else {
		f.setState(job)
		err = f.live(ctx, sub)
	}
	return f.job, err
}

// Follow passes on a job's output from its start, and follows it to its end.
func (c *Client) Follow(ctx context.Context, id string, to Follower) (room.Job, error) {
	sub := c.Subscribe()
	defer sub.Close()
	f := &follow{client: c, to: to, job: room.Job{ID: id}}
	err := f.catchUp(ctx)
	if err == nil {
		err = f.live(ctx, sub)
	}
	return f.job, err
}

// Logs passes on a job's output so far.
func (c *Client) Logs(ctx context.Context, id string, to Follower) (room.Job, error) {
	f := &follow{client: c, to: to, job: room.Job{ID: id}}
	err := f.catchUp(ctx)
	return f.job, err
}

// follow passes on a job's output from events. When an event's offset shows that
// some is missing, it reads that from the worker's disk.
type follow struct {
	client *Client
	to     Follower
	job    room.Job
	next   int64
}

func (f *follow) live(ctx context.Context, sub *Subscription) error {
	for !f.job.State.Ended() {
		u, err := sub.Next(ctx)
		if err == nil && u.Gap {
			err = f.catchUp(ctx)
		}
		if err == nil && u.Event != nil && u.Event.JobID == f.job.ID && !f.job.State.Ended() {
			err = f.apply(ctx, u.Event)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *follow) apply(ctx context.Context, e *room.Event) error {
	switch {
	case e.Output != nil && e.Offset > f.next, e.Job != nil && e.Job.OutputSize > f.next:
		return f.catchUp(ctx)
	case e.Output != nil:
		return f.deliver(*e.Output)
	case e.Job != nil && (e.Job.State != room.Queued || f.job.State == room.Queued || e.Job.Restarts > f.job.Restarts):
		f.setState(*e.Job)
	case e.Progress != nil && f.to.Progress != nil:
		f.to.Progress(*e.Progress)
	}
	return nil
}

// catchUp reads what the job had written when it was called, or all of it if
// the job ends meanwhile.
func (f *follow) catchUp(ctx context.Context) error {
	goal := int64(-1)
	for {
		var page room.OutputReply
		from := f.next
		request := room.OutputRequest{JobID: f.job.ID, Offset: from, Limit: outputPage}
		if err := f.client.Call(ctx, room.TypeJobOutput, request, &page); err != nil {
			return err
		}
		for _, out := range page.Output {
			if err := f.deliver(out); err != nil {
				return err
			}
		}
		if goal < 0 || page.Job.State.Ended() {
			goal = page.Job.OutputSize
		}
		if f.next >= goal {
			f.setState(page.Job)
			return nil
		}
		if f.next == from {
			return fmt.Errorf("the worker has only %d of the %d bytes that job %s wrote", from, goal, f.job.ID)
		}
	}
}

// deliver passes on the part of out that is new.
func (f *follow) deliver(out room.Output) error {
	data := out.Bytes()
	end := out.Offset + int64(len(data))
	if out.Offset < 0 || out.Offset > f.next || end <= f.next {
		return nil
	}
	if out.Offset < f.next {
		out = room.NewOutput(out.Stream, f.next, data[f.next-out.Offset:])
	}
	f.next = end
	if f.to.Output == nil {
		return nil
	}
	return f.to.Output(out)
}

func (f *follow) setState(job room.Job) {
	f.job = job
	if f.to.State != nil {
		f.to.State(job)
	}
}
