package doctor

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// maxTrainers is how many of a room's workers are reported.
const maxTrainers = 20

// trainers says which sleap-nn each worker has told the room of, and whether it has room for results.
func (e *examination) trainers(ctx context.Context) {
	if e.Room == "" || e.failures > 0 {
		return
	}
	opts, err := e.Client()
	var workers []client.Listing
	if err == nil {
		workers, err = client.Workers(ctx, opts)
	}
	if err != nil {
		e.note(Skip, "sleap-nn", "the workers cannot be listed: %v", err)
	}
	for _, w := range workers[:min(len(workers), maxTrainers)] {
		switch w.SleapNN {
		case "":
			e.note(Skip, "sleap-nn", "worker %s does not say which it has", w.Name)
		case room.NoSleapNN:
			e.warn("sleap-nn", "worker "+w.Name+" has none that it can use, so it cannot train or track",
				"install sleap-nn there, or start the worker with --sleap-nn PATH")
		default:
			e.note(OK, "sleap-nn", "worker %s has %s", w.Name, w.SleapNN)
		}
	}
	e.disks(ctx, opts, workers)
}
