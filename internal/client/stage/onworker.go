package stage

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// TrackOnWorker submits a tracking of the files, folders and patterns that words
// name, as a batch if they are several. It never looks at this machine's files.
func TrackOnWorker(ctx context.Context, c *client.Client, spec room.JobSpec, words []string) (room.Job, error) {
	welcome, err := c.Welcome(ctx)
	if err != nil {
		return room.Job{}, err
	}
	s := &Stager{Client: c, Notef: func(string, ...any) {}}
	var missing sleap.Faults
	finds := make([]found, len(words))
	for i, word := range words {
		if finds[i], err = s.searchFor(word, spec.Track, welcome.Worker).expand(ctx, word, theWorker); err != nil {
			return room.Job{}, err
		}
		if finds[i].missing {
			missing.Add("dataPath", room.CodeNotFound, word, "%s matches nothing on the worker", word)
		}
	}
	if err := missing.Err(room.JobTrack); err != nil {
		return room.Job{}, err
	}
	if len(words) == 1 && !finds[0].searched {
		return c.Submit(ctx, sleap.ForEachData(spec, words)[0])
	}
	if !welcome.Worker.Has(room.FeatureBatches) {
		return room.Job{}, welcome.Worker.TooOld("several videos in one job")
	}
	videos, err := s.gather(words, finds)
	if err != nil {
		return room.Job{}, err
	}
	return s.submitWhole(ctx, sleap.ForEachData(spec, []string{""})[0], videos)
}

// submitWhole makes a batch of videos that the worker has.
func (s *Stager) submitWhole(ctx context.Context, spec room.JobSpec, videos Videos) (room.Job, error) {
	spec.Kind = room.JobBatch
	spec.Batch = &room.BatchSpec{Name: videos.folder, Total: len(videos.list)}
	job, err := s.Client.Submit(ctx, spec)
	if err != nil {
		return job, err
	}
	ready := make(chan room.BatchVideo, len(videos.list))
	for _, video := range videos.list {
		ready <- room.BatchVideo{Name: video.name, SaveAs: video.saveAs, DataPath: video.path}
	}
	batch := &Batch{Job: job, stager: s, videos: videos.list}
	return job, batch.add(ctx, ready)
}
