package stage

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// sampledVideos of a batch are looked for, and stand for all.
const sampledVideos = 8

// Affinity finds out what the worker has of a job, whose videos are data as for [Stager.Expand].
// It reads no large file and changes nothing, so it is a guess, by which a worker is chosen.
func (s *Stager) Affinity(ctx context.Context, spec room.JobSpec, data []string) (a client.Affinity) {
	for _, given := range namedInputs(spec) {
		info, err := os.Stat(given)
		switch {
		case err != nil:
			if _, ok := s.onWorker(ctx, s.workerPath(given)); !ok {
				a.Missing++
			}
		case info.IsDir():
			a.Held += s.held(ctx, filepath.Join(given, sleap.Checkpoint))
		default:
			a.Held += s.held(ctx, given)
		}
	}
	if spec.Track == nil {
		return a
	}
	videos, err := s.Expand(ctx, spec.Track, data)
	if err != nil {
		a.Missing++
		return a
	}
	if videos.Batch {
		a.EarlierBatch = s.earlierBatch(ctx, spec.Track, videos)
	}
	sample := videos.list[:min(len(videos.list), sampledVideos)]
	for _, video := range sample {
		if video.side == theWorker {
			continue
		}
		if _, err := os.Stat(video.path); err == nil {
			a.Held += s.held(ctx, video.path) * int64(len(videos.list)) / int64(len(sample))
		} else if _, ok := s.onWorker(ctx, s.workerPath(video.path)); !ok {
			a.Missing++
		}
	}
	return a
}

// namedInputs lists the models of a tracking, or the configs of a training with its labels and checkpoints.
func namedInputs(spec room.JobSpec) []string {
	switch spec.Kind {
	case room.JobTrain:
		return trainingInputs(spec.Train)
	case room.JobTrack, room.JobBatch:
		return spec.Track.ModelPaths
	case room.JobRun:
	}
	return nil
}

func trainingInputs(spec *room.TrainSpec) (paths []string) {
	for _, config := range spec.Configs {
		paths = append(paths, config.Path)
		for _, in := range peekAtConfig(config.Path).Inputs(spec) {
			for _, written := range in.Paths[:min(len(in.Paths), sleap.MaxLabelsFiles)] {
				beside := filepath.Join(filepath.Dir(config.Path), written)
				if _, err := os.Stat(beside); err == nil && !in.Given {
					written = beside
				}
				if sleap.IsLabels(written) || sleap.IsWeights(written) {
					paths = append(paths, written)
				}
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// peekAtConfig is zero for a config that cannot be read, or, like a pipe, only once.
func peekAtConfig(file string) (parsed sleap.Config) {
	if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
		raw, _ := sleap.ReadConfig(file) // Staging reports its faults.
		parsed, _ = sleap.ParseConfig(raw)
	}
	return parsed
}

// held returns the size of a local file if the worker has one like it: on a shared drive, as a model or as an upload.
func (s *Stager) held(ctx context.Context, local string) int64 {
	local, _ = filepath.Abs(local) // Without a current folder there is no such file.
	info, err := os.Stat(local)
	if err != nil || info.IsDir() {
		return 0
	}
	dir, name := filepath.Split(local)
	places := []string{s.workerPath(local)}
	if sleap.IsWeights(name) {
		places = append(places, slashpath.Join(modelsDir, filepath.Base(dir), name))
	}
	if facts := stampsOf([]sleap.UploadFile{{Path: local}}); facts != nil {
		if digest := transfer.Recall(s.Memory, facts...); len(digest) >= uploadDigits {
			places = append(places, slashpath.Join(sleap.UploadsDir, digest[:uploadDigits], name))
		}
	}
	for _, place := range places {
		if there, ok := s.onWorker(ctx, place); ok && sameShape(info, there) && sameTime(info, there) {
			return info.Size()
		}
	}
	return 0
}

// earlierBatch returns when the worker last took these very videos, or a folder of their name for models of these names.
func (s *Stager) earlierBatch(ctx context.Context, track *room.TrackSpec, videos Videos) (when int64) {
	jobs, _ := s.Client.Jobs(ctx) // Then none is known.
	key, models := videos.key(), modelNames(track.ModelPaths)
	for _, job := range jobs {
		if job.Spec == nil || job.Spec.Batch == nil || job.Spec.Track == nil {
			continue
		}
		sameModels := slices.Equal(modelNames(job.Spec.Track.ModelPaths), models)
		if job.Spec.Batch.Key == key || (sameModels && job.Spec.Batch.Name == videos.folder) {
			when = max(when, cmp.Or(job.Created, 1))
		}
	}
	return when
}

func modelNames(models []string) (names []string) {
	for _, model := range models {
		model = strings.ReplaceAll(model, `\`, "/")
		if sleap.IsModelFile(model) {
			model = slashpath.Dir(model)
		}
		names = append(names, path.Base(model))
	}
	slices.Sort(names)
	return names
}
