package stage

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// TrackOnWorker submits a tracking of the files, folders and patterns that words
// name, as a batch if they are several. It never looks at this machine's files.
func TrackOnWorker(ctx context.Context, c *client.Client, spec room.JobSpec, words []string) (room.Job, error) {
	s := &Stager{Client: c, side: theWorker}
	videos, err := s.Expand(ctx, spec.Track, words)
	if err != nil {
		return room.Job{}, err
	}
	if videos.Batch {
		batch, err := s.OpenBatch(ctx, spec, videos)
		if err != nil {
			return room.Job{}, err
		}
		return batch.Job, batch.Send(ctx, func(int64, int64) {})
	}
	if len(videos.list) > 1 {
		return room.Job{}, c.Require(ctx, room.FeatureBatches, "several videos in one job")
	}
	specs, err := s.PrepareEach(ctx, spec, videos)
	if err != nil {
		return room.Job{}, err
	}
	return c.Submit(ctx, specs[0])
}

// NewerOnWorker returns the model that was last trained under the name of one of the worker's, or "" if that is the model itself.
func NewerOnWorker(ctx context.Context, c *client.Client, model string) string {
	s := &Stager{Client: c, side: theWorker}
	return s.newerModel(ctx, theWorker, model)
}
