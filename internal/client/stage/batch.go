package stage

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

const (
	// Videos go up in their order, so that tracking can start on the first. At most
	// sendingBytes are on their way at once, and a small video counts as a sixteenth of that.
	sendingBytes = 32 << 20
	// One request adds up to addedVideos, or addedBytes of them.
	addedVideos = 250
	addedBytes  = 128 << 10
)

// Batch is a batch that the worker has taken, and that waits for its videos.
type Batch struct {
	Job room.Job

	stager *Stager
	spec   room.JobSpec
	videos []video
	total  int64
	// uploads counts the videos that are on their way, and done the bytes that are dealt with.
	uploads, done atomic.Int64
	// sending has a lock for each path on the worker, as two videos can have one content and name.
	sending sync.Map
	// telling lets one video at a time speak to the user.
	telling sync.Mutex
}

// OpenBatch brings the models to the worker, and submits the batch. If the same
// command has left one unfinished, it gets that one.
func (s *Stager) OpenBatch(ctx context.Context, spec room.JobSpec, videos Videos) (*Batch, error) {
	err := s.stage(ctx, room.JobTrack, s, func(v *survey) error {
		if err := v.options(spec); err != nil {
			return err
		}
		v.models(ctx, spec)
		// What is wrong for a kind of input is wrong for all, and is said once.
		if first := videos.list[0]; !first.folder {
			v.Data(spec.Track, first.path)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b := &Batch{stager: s, spec: spec, videos: videos.list}
	local := 0
	for _, video := range videos.list {
		if video.side == thisMachine {
			b.total += video.size
			local++
		}
	}
	template := *spec.Track
	template.DataPath, template.PrefixMap = "", nil
	spec.Kind, spec.Track = room.JobBatch, &template
	spec.Batch = &room.BatchSpec{Name: videos.folder, Total: len(videos.list), Key: videos.key()}
	if b.Job, err = s.Client.Submit(ctx, spec); err == nil && local > 0 {
		s.notef("%s on this machine: up to %s will be uploaded",
			english.Plural(local, "video is", "videos are"), humanize.Bytes(uint64(b.total)))
	}
	return b, err
}

// key stands for the list of videos as they are now.
func (v Videos) key() string {
	sum := sha256.New()
	for _, video := range v.list {
		_, _ = fmt.Fprintf(sum, "%q %d %d\n", video.full, video.size, video.modified)
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// Send brings each video to the worker and adds it. One that cannot be brought
// fails by itself. progress is called concurrently, with the bytes uploaded or skipped so far.
func (b *Batch) Send(ctx context.Context, progress func(done, total int64)) error {
	group, ctx := errgroup.WithContext(ctx)
	ready := make(chan room.BatchVideo, addedVideos)
	group.Go(func() error { return b.add(ctx, ready) })
	group.Go(func() error {
		weights := semaphore.NewWeighted(sendingBytes)
		for _, video := range b.videos {
			weight := int64(sendingBytes)
			if video.side == thisMachine {
				weight = min(max(video.size, sendingBytes/16), sendingBytes)
			} else if !sleap.IsLabels(video.path) {
				weight = 0
			}
			if err := weights.Acquire(ctx, weight); err != nil {
				return err
			}
			bring := func() error {
				defer weights.Release(weight)
				return b.bring(ctx, video, progress, ready)
			}
			// The worker's own videos need no request, and keep their order.
			if weight > 0 {
				group.Go(bring)
			} else if err := bring(); err != nil {
				return err
			}
		}
		return nil
	})
	// A batch that somebody has ended takes no more, and says so itself.
	if err := group.Wait(); !room.HasCode(err, room.CodeConflict) {
		return err
	}
	return nil
}

func (b *Batch) bring(ctx context.Context, video video, progress func(done, total int64), ready chan<- room.BatchVideo) error {
	m := &member{batch: b, video: video, progress: progress}
	spec := sleap.ForEachData(b.spec, []string{video.path})[0]
	err := b.stager.stage(ctx, room.JobTrack, m, func(v *survey) error {
		v.data(ctx, spec, video)
		return nil
	})
	m.count(video.size, 0)
	track := spec.Track
	added := room.BatchVideo{
		Name:      video.name,
		SaveAs:    video.saveAs,
		DataPath:  track.DataPath,
		LocalPath: track.LocalPath,
		Videos:    track.Videos,
	}
	if err != nil {
		if _, lost := b.stager.Client.Link(ctx); lost != nil || ctx.Err() != nil {
			return err
		}
		added.Failure = room.AsError(err).Explain()
		added.Hint = room.AsError(err).Hint
	}
	select {
	case ready <- added:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// member is the audience of one video. It moves the batch's bar, and passes on only what needs the user's eye.
type member struct {
	batch    *Batch
	video    video
	progress func(done, total int64)
	counted  int64
}

func (m *member) detailf(string, ...any) {}

func (m *member) notef(format string, args ...any) {
	m.batch.telling.Lock()
	defer m.batch.telling.Unlock()
	m.batch.stager.notef(format, args...)
}

func (m *member) warnf(format string, args ...any) {
	m.batch.telling.Lock()
	defer m.batch.telling.Unlock()
	m.batch.stager.warnf(format, args...)
}

func (m *member) watch(remote string) (transfer.Options, func()) {
	stored, _ := m.batch.sending.LoadOrStore(remote, new(sync.Mutex))
	lock := stored.(*sync.Mutex)
	lock.Lock()
	m.batch.uploads.Add(1)
	return transfer.Options{OnProgress: m.count}, func() {
		m.batch.uploads.Add(-1)
		lock.Unlock()
	}
}

func (m *member) count(done, _ int64) {
	if m.video.side == thisMachine {
		done = min(done, m.video.size)
		m.progress(m.batch.done.Add(done-m.counted), m.batch.total)
		m.counted = done
	}
}

// add passes on the videos as they become ready, as many at a time as there are.
func (b *Batch) add(ctx context.Context, ready <-chan room.BatchVideo) error {
	left := len(b.videos)
	for left > 0 {
		request := room.BatchAdd{JobID: b.Job.ID}
		size := 0
		for len(request.Videos) == 0 || (len(ready) > 0 && len(request.Videos) < addedVideos && size < addedBytes) {
			select {
			case video := <-ready:
				encoded, _ := json.Marshal(video) // It has only strings.
				request.Videos = append(request.Videos, video)
				size += len(encoded)
				left--
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		request.More = left > 0 && b.uploads.Load() == 0
		if err := b.stager.Client.Call(ctx, room.TypeBatchAdd, request, nil); err != nil {
			return err
		}
	}
	return nil
}

// ResultsOf is [Results] for a job, or for all members of a batch with their summary.
func (s *Stager) ResultsOf(ctx context.Context, job room.Job) (results []Result, err error) {
	if job.Batch == nil {
		return Results(job), nil
	}
	members, err := s.Client.Members(ctx, job.ID)
	for _, member := range members {
		results = append(results, Results(member)...)
	}
	return append(results, summaryOf(job, members)...), err
}
