package signaling

import (
	"cmp"
	"context"
	"time"
)

// hedge returns the first result of dial that succeeds. While none has, it starts another
// dial at each interval: a load balancer may have given the last to a node that hangs, and
// waits for that node longer than a person would. It fails when no dial is left under way.
// ctx must have a deadline. discard gets the results that came too late.
func hedge[T any](
	ctx context.Context, interval time.Duration, dial func(context.Context) (T, error), discard func(T),
) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	outcomes := make(chan outcome)
	running := 0
	start := func() {
		running++
		go func() {
			value, err := dial(ctx)
			outcomes <- outcome{value, err}
		}()
	}
	defer func() {
		cancel()
		for range running {
			if late := <-outcomes; late.err == nil {
				discard(late.value)
			}
		}
	}()
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	start()
	var firstErr error
	for {
		select {
		case <-ticker.C:
			// An answer, even a refusal, shows that a further dial would gain nothing.
			if firstErr == nil {
				start()
			}
		case o := <-outcomes:
			running--
			if o.err == nil {
				return o.value, nil
			}
			firstErr = cmp.Or(firstErr, o.err)
			if running == 0 {
				return o.value, firstErr
			}
		}
	}
}
