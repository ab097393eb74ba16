package stage

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// PrepareEach is [Stager.Prepare] for videos that make no batch. It returns a job for each.
func (s *Stager) PrepareEach(ctx context.Context, spec room.JobSpec, videos Videos) ([]room.JobSpec, error) {
	paths := make([]string, len(videos.list))
	for i, video := range videos.list {
		paths[i] = video.path
	}
	specs := sleap.ForEachData(spec, paths)
	return specs, s.stage(ctx, room.JobTrack, s, func(v *survey) error {
		for i, spec := range specs {
			if err := v.options(spec); err != nil {
				return err
			}
			v.models(ctx, spec)
			v.data(ctx, spec, videos.list[i])
		}
		return nil
	})
}

// data settles the input of a tracking.
func (v *survey) data(ctx context.Context, spec room.JobSpec, video video) {
	data := v.locateVideo(ctx, video)
	if data == nil {
		return
	}
	track := spec.Track
	v.afterUpload(func() { track.DataPath = data.remote })
	if !v.relinks() {
		return
	}
	track.LocalPath = v.localName(data)
	if data.info != nil && !data.info.IsDir() {
		v.Data(track, video.path)
	}
	videos := v.newVideoSearch(spec, track.PrefixMap, &track.Videos)
	if sleap.IsLabels(video.path) {
		videos.ofLabels(ctx, "dataPath", video.path, data)
	}
	videos.passOnPrefixes(ctx, &track.PrefixMap)
}

// locateVideo looks only on the side where a search found the video: a name from the worker is no path of this machine.
func (v *survey) locateVideo(ctx context.Context, video video) *input {
	wanted := need{field: "dataPath", pick: pickImages, project: video.project}
	switch video.side {
	case theWorker:
		return &input{remote: video.path}
	case thisMachine:
		in := v.locateLocal(ctx, video.path, wanted)
		if in == nil {
			v.Add("dataPath", room.CodeNotFound, video.path, "%s is gone, or is a link that leads nowhere", video.path)
		}
		return in
	case eitherSide:
	}
	return v.locate(ctx, video.path, wanted)
}
