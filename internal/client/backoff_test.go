package client

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestBackoffSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down := errors.New("down")
		start, last := time.Now(), time.Now()
		var waits []float64
		err := retry(t.Context(), func(context.Context) (bool, error) {
			waits, last = append(waits, time.Since(last).Seconds()), time.Now()
			return false, down
		})
		want := append([]float64{0.5, 1, 2, 4}, slices.Repeat([]float64{8}, 14)...)
		if !slices.Equal(waits, want) || time.Since(start) != 2*time.Minute || !errors.Is(err, down) {
			t.Fatalf("waits %v, %v in all, error %v", waits, time.Since(start), err)
		}
	})
}

func TestBackoffCutsAHangingAttemptShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		err := retry(t.Context(), func(ctx context.Context) (bool, error) {
			<-ctx.Done()
			return false, ctx.Err()
		})
		if err == nil || time.Since(start) != 2*time.Minute {
			t.Fatalf("%v after %v", err, time.Since(start))
		}
	})
}
