package worker

import (
	"context"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/signaling"
)

// notifyTimeout is short, since a shutdown waits for the last notices.
const notifyTimeout = 5 * time.Second

// Notifier returns a sidecar that sends the worker's own account at the relay
// a direct message for each job that ends after since.
func Notifier(relay signaling.Endpoint, since time.Time) func(context.Context, *Worker) error {
	return func(ctx context.Context, w *Worker) error {
		w.eachEnded(ctx, since, func(job room.Job) {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), notifyTimeout)
			defer cancel()
			if err := signaling.SendDirect(ctx, relay, "", map[string]any{"job": job.ID, "state": job.State}); err != nil {
				w.cfg.Logger.Warn("cannot send the notice of a job's end", "job", job.ID, "error", err)
			}
		})
		return nil
	}
}
