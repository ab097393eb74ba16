package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// maxTrainers is how many of a room's workers are reported.
const maxTrainers = 20

// trainers says which sleap-nn each worker has told the room of, and whether it has GPUs and room for results.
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
	if slices.ContainsFunc(workers, func(w client.Listing) bool { return w.Native }) {
		e.machines(ctx, opts)
	}
}

// machines asks each worker about its cards and its disk.
func (e *examination) machines(ctx context.Context, opts client.Options) {
	opts.Quiet = true
	connect := func(o client.Options) (*client.Client, error) { return client.Connect(ctx, o) }
	// The checks before this one have reported the workers that cannot be reached.
	statuses, err := client.RoomStatus(ctx, opts, connect, func(error) {})
	if err != nil {
		e.note(Skip, "disk", "%v", err)
	}
	for _, s := range statuses[:min(len(statuses), maxTrainers)] {
		e.cards(s)
		e.disk(s)
	}
}

// cards gives the problem of the first card that has one, as the others mostly share it.
func (e *examination) cards(s client.WorkerStatus) {
	unusable := slices.DeleteFunc(slices.Clone(s.Cards), func(card room.Card) bool { return card.Problem == "" })
	switch {
	case len(unusable) > 0:
		const format = "sleap-nn cannot use %d of %d on worker %s: %s"
		e.warn("GPUs", fmt.Sprintf(format, len(unusable), len(s.Cards), s.Worker, unusable[0].Problem),
			"install a PyTorch there that fits the driver and the card")
	case len(s.Cards) > 0:
		e.note(OK, "GPUs", "worker %s has %d", s.Worker, len(s.Cards))
	}
}
