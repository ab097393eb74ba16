package client

import (
	"context"
	"time"
)

// retry calls attempt after waits of 0.5, 1, 2, 4, 8, 8… seconds, until it is
// done or two minutes have passed, and returns the last error.
func retry(ctx context.Context, attempt func(context.Context) (done bool, err error)) error {
	budget, cancel := context.WithTimeout(ctx, reconnectFor)
	defer cancel()
	var last error
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		select {
		case <-time.After(wait):
		case <-budget.Done():
			if last == nil || ctx.Err() != nil {
				return budget.Err()
			}
			return last
		}
		done, err := attempt(budget)
		if done {
			return err
		}
		// An attempt that was cut short says less than the one before it.
		if last == nil || budget.Err() == nil {
			last = err
		}
	}
}
