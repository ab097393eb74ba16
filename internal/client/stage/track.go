package stage

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

func (v *survey) track(ctx context.Context, spec room.JobSpec) {
	v.models(ctx, spec.Track)
	if data := v.locate(ctx, "dataPath", spec.Track.DataPath); data != nil {
		v.data(ctx, spec, data)
	}
}

// models settles all of a tracking but its input.
func (v *survey) models(ctx context.Context, track *room.TrackSpec) {
	models := make([]*input, len(track.ModelPaths))
	for i, given := range track.ModelPaths {
		models[i] = v.locate(ctx, fmt.Sprintf("modelPaths[%d]", i), modelFolder(given))
	}
	v.afterUpload(func() { track.ModelPaths = remotesOf(models) })
	if track.Output != "" {
		track.Output = v.workerPath(track.Output)
	}
}

func (v *survey) data(ctx context.Context, spec room.JobSpec, data *input) {
	track, given := spec.Track, spec.Track.DataPath
	v.afterUpload(func() { track.DataPath = data.remote })
	if !v.relinks() {
		return
	}
	track.LocalPath = v.localName(data)
	if data.info != nil && !data.info.IsDir() {
		v.Data(track, given)
	}
	videos := &videoSearch{survey: v, spec: spec, prefixes: track.PrefixMap, links: &track.Videos}
	if sleap.IsLabels(given) {
		videos.ofLabels(ctx, "dataPath", given, data)
	}
	videos.passOnPrefixes(ctx, &track.PrefixMap)
}

// modelFolder makes sure that a local checkpoint does not travel without its config.
func modelFolder(model string) string {
	if _, err := os.Stat(model); err == nil && sleap.IsModelFile(model) {
		return filepath.Dir(model)
	}
	return model
}
