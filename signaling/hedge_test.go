package signaling

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestASilentDialIsRepeatedBesideTheFirst(t *testing.T) {
	t.Parallel()
	type answer struct {
		after time.Duration
		err   error
	}
	refused := errors.New("refused")
	never := answer{after: time.Hour}
	for name, c := range map[string]struct {
		answers []answer
		winner  int // 0 for a failure
		took    time.Duration
	}{
		"quick":                {[]answer{{time.Second, nil}}, 1, time.Second},
		"refused":              {[]answer{{time.Second, refused}}, 0, time.Second},
		"two hang":             {[]answer{never, never, {}}, 3, 3 * time.Second},
		"slow, then a refusal": {[]answer{{5 * time.Second, nil}, {0, refused}}, 1, 5 * time.Second},
		"all hang":             {[]answer{never, never, never}, 0, 4 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), c.took+time.Millisecond)
			defer cancel()
			var dials atomic.Int32
			dial := func(ctx context.Context) (int, error) {
				n := int(dials.Add(1))
				select {
				case <-time.After(c.answers[n-1].after):
				case <-ctx.Done():
					return 0, ctx.Err()
				}
				if err := c.answers[n-1].err; err != nil {
					return 0, err
				}
				return n, nil
			}
			began := time.Now()
			winner, err := hedge(ctx, hedgeInterval, dial, func(int) { t.Errorf("%s: a result was discarded", name) })
			took := time.Since(began).Truncate(time.Second)
			if winner != c.winner || (err == nil) != (winner > 0) || took != c.took || int(dials.Load()) != len(c.answers) {
				t.Errorf("%s: dial %d of %d won after %v, with %v", name, winner, dials.Load(), took, err)
			}
		})
	}
}
