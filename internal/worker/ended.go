package worker

import (
	"context"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// endedPoll spaces the looks at the jobs. That is cheaper than reading every event, most of which are output.
const endedPoll = 500 * time.Millisecond

// eachEnded calls tell once for each job that ends after since, until ctx ends. It
// looks one last time then, for the jobs that a shutdown has ended.
func (w *Worker) eachEnded(ctx context.Context, since time.Time, tell func(room.Job)) {
	var told map[string]bool
	last := false
	for !last {
		select {
		case <-ctx.Done():
			last = true
		case <-time.After(endedPoll):
		}
		var now room.Welcome
		w.jobs.describe(&now)
		ended := map[string]bool{}
		for _, job := range now.Jobs {
			if !job.State.Ended() || job.Ended < since.UnixMilli() {
				continue
			}
			ended[job.ID] = true
			if !told[job.ID] {
				tell(job)
			}
		}
		told = ended
	}
}
