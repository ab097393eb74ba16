package transfer

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"
)

// inParallel calls do for the items, limit at once, until one fails.
func inParallel[T any](ctx context.Context, items []T, limit int, do func(context.Context, T) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(limit)
	for _, it := range items {
		if running.Err() == nil {
			group.Go(func() error { return do(running, it) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// eachIndex calls do for 0 to count-1, all at once.
func eachIndex(count int, do func(int)) {
	var running sync.WaitGroup
	for i := range count {
		running.Go(func() { do(i) })
	}
	running.Wait()
}

// inBackground starts work, and returns a function that waits for it and one
// that gives it up.
func inBackground[T any](ctx context.Context, work func(context.Context) (T, error)) (wait func() (T, error), stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	wait = sync.OnceValues(func() (T, error) { return work(ctx) })
	var started sync.WaitGroup
	started.Go(func() { _, _ = wait() })
	return wait, func() {
		cancel()
		started.Wait()
	}
}
