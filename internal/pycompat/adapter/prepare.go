package adapter

import (
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// prepare does on a Python worker what ours does by itself before a job, and
// changes the job's paths to match. It refuses what that worker would ignore.
func (a *adapter) prepare(ctx context.Context, spec room.JobSpec) (warnings []string, err error) {
	if track := spec.Track; track != nil && track.Frames != "" && sleap.IsLabels(track.DataPath) {
		warnings = append(warnings, "a Python worker takes --frames of a .slp file as positions among its labelled frames; "+
			"for frame numbers, give the video")
		// Our client names the only video of such a file by itself.
		if track.VideoIndex != nil && *track.VideoIndex == 0 {
			track.VideoIndex = nil
		}
	}
	// A tracking has prefixes only from [[path_mappings]], for labels that the worker could not read.
	unknown := slices.DeleteFunc(sleap.Later(spec), func(name string) bool { return name == "--prefix-map" })
	if len(unknown) > 0 {
		return nil, a.unsupported("cannot take " + strings.Join(unknown, ", "))
	}
	if spec.Track != nil {
		return warnings, a.prepareTrack(ctx, spec.Track)
	}
	train := spec.Train
	train.Labels, err = a.relinked(ctx, train.Labels, train.Videos)
	if err != nil {
		return nil, err
	}
	train.ValLabels, err = a.relinked(ctx, train.ValLabels, train.Videos)
	return nil, err
}

// prepareTrack names the output, since the worker would not say where it went.
func (a *adapter) prepareTrack(ctx context.Context, track *room.TrackSpec) (err error) {
	if track.Output == "" {
		track.Output = "predictions/"
	}
	if strings.HasSuffix(track.Output, "/") || path.Ext(track.Output) == "" {
		data := path.Base(strings.ReplaceAll(track.DataPath, `\`, "/"))
		name := strings.TrimSuffix(data, path.Ext(data)) + time.Now().Format(".20060102_150405") + ".predictions.slp"
		track.Output = slashpath.Join(track.Output, name)
	}
	track.Output, err = a.argument(ctx, track.Output)
	if err != nil {
		return err
	}
	if folder := slashpath.Dir(track.Output); a.isMissing(ctx, folder) {
		if err := a.makeFolder(ctx, folder); err != nil {
			return err
		}
	}
	track.DataPath, err = a.relinked(ctx, track.DataPath, track.Videos)
	return err
}
