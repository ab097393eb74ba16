package handshake

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAClientWaitsFifteenSecondsForTheVerdict(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		worker, conn := pipe()
		worker.say(challengePrefix + strings.Repeat("A", 43))
		start := time.Now()
		_, err := Client(t.Context(), conn, ClientConfig{Secret: secret})
		if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != 15*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
