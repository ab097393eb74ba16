package client

import (
	"cmp"
	"context"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// WorkerStatus is what one worker is doing.
type WorkerStatus struct {
	Worker string `json:"worker"`
	Host   string `json:"host,omitempty"`
	Slurm  bool   `json:"slurm,omitempty"`
	// Partial says that the worker is too old to tell which job has which card, the order of its queue, or its disks.
	Partial bool `json:"partial,omitempty"`
	room.Status
}

// WorkerStatus asks for the worker's cards, queue and disks. Of an older worker it returns what its list of jobs tells.
func (c *Client) WorkerStatus(ctx context.Context) (WorkerStatus, error) {
	welcome, err := c.Welcome(ctx)
	if err != nil {
		return WorkerStatus{}, err
	}
	w := welcome.Worker
	status := WorkerStatus{Worker: w.Name, Host: w.Hostname, Slurm: w.Slurm, Partial: !w.Has(room.FeatureStatus)}
	if !status.Partial {
		err := c.Call(ctx, room.TypeStatus, nil, &status.Status)
		return status, err
	}
	jobs, err := c.Jobs(ctx)
	status.Status = statusFrom(w.GPUs, jobs)
	return status, err
}

// RoomStatus is [RoomJobs] for the status of each worker.
func RoomStatus(
	ctx context.Context, opts Options, connect func(Options) (*Client, error), skipped func(error),
) ([]WorkerStatus, error) {
	ask := func(o Options) ([]WorkerStatus, error) {
		c, err := connect(o)
		if err != nil {
			return nil, err
		}
		defer c.Close()
		status, err := c.WorkerStatus(ctx)
		if err != nil {
			return nil, err
		}
		return []WorkerStatus{status}, nil
	}
	return askRoom(ctx, opts, ask, skipped)
}

func statusFrom(gpus []room.GPU, newestFirst []room.Job) room.Status {
	status := room.Status{Cards: []room.Card{}, Running: []room.StatusJob{}, Queue: []room.StatusJob{}, Disks: []room.Disk{}}
	for _, gpu := range gpus {
		status.Cards = append(status.Cards, room.Card{GPU: gpu})
	}
	for _, job := range slices.Backward(newestFirst) {
		entry := room.StatusJob{ID: job.ID, Summary: job.Summary, By: job.By}
		switch job.State {
		case room.Running:
			status.Running = append(status.Running, entry)
		case room.Queued:
			entry.WaitsFor = cmp.Or(job.Reason, "waiting")
			status.Queue = append(status.Queue, entry)
		}
	}
	return status
}
