package sleap

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// labelsOnlyFlags pick frames by their labels. On a video sleap-nn ignores them, and runs over every frame.
var labelsOnlyFlags = []string{"--only_labeled_frames", "--exclude_user_labeled", "--only_predicted_frames"}

// Data checks a tracking against the kind of its input. The name is empty for a folder of images.
func (f *Faults) Data(spec *room.TrackSpec, name string) {
	switch base := filepath.Base(name); {
	case IsLabels(name):
	case name != "" && !IsTrackable(name):
		const kinds = "a .slp file, or a video: .mp4, .avi, .mov or .mkv"
		f.Add("dataPath", room.CodeBadRequest, name, "sleap-nn cannot read %s, which it knows by its name; give %s", base, kinds)
	case len(spec.ModelPaths) == 0 && spec.Tracking:
		f.Bad("modelPaths", "a video needs a model; only a .slp file of predictions is tracked without")
	case spec.OnlySuggestedFrames || HasFlag(spec, labelsOnlyFlags...):
		f.Bad("dataPath", "a video has no suggested or labelled frames; give its .slp file")
	case spec.VideoIndex != nil && *spec.VideoIndex != 0:
		f.Bad("videoIndex", "it picks a video of a .slp file, and the input is a video")
	}
}

// Trainable checks that labels have something to learn from.
func (f *Faults) Trainable(field, name string, labels slp.Labels) {
	if labels.Frames == 0 {
		f.Add(field, room.CodeBadRequest, name, "%s has no labelled frame; label some in SLEAP, and save", filepath.Base(name))
	}
}

// ChooseVideo makes frames mean frame numbers. Without a video's index, sleap-nn
// would take them as positions in the list of labelled frames.
func (f *Faults) ChooseVideo(spec *room.TrackSpec, name string, labels slp.Labels) {
	switch count := len(labels.Videos); {
	case spec.VideoIndex != nil && *spec.VideoIndex >= count:
		f.Bad("videoIndex", "%s has no video %d: %s", filepath.Base(name), *spec.VideoIndex, listVideos(labels))
	case spec.VideoIndex != nil || spec.Frames == "" || len(spec.ModelPaths) == 0:
	case count == 1:
		spec.VideoIndex = new(0)
	default:
		f.Bad("frames", "say which video of %s they are in, with --video-index: %s", filepath.Base(name), listVideos(labels))
	}
}

func listVideos(labels slp.Labels) string {
	const most = 8
	names := []string{fmt.Sprintf("it has %d", len(labels.Videos))}
	for i, video := range labels.Videos[:min(len(labels.Videos), most)] {
		if !video.Embedded() {
			names = append(names, fmt.Sprintf("%d is %s", i, video.Path))
		}
	}
	return strings.Join(names, ", ")
}

// Needs reports whether a job reads one video of its labels. sleap-nn trains only
// if every video exists, also one that has no labelled frame.
func Needs(spec room.JobSpec, source slp.Source) bool {
	switch track := spec.Track; {
	case track == nil:
		return true
	case len(track.ModelPaths) == 0:
		return HasFlag(track, "--use_flow")
	case track.VideoIndex != nil:
		return *track.VideoIndex == source.Video
	default:
		return !source.Unlabelled || track.Frames != "" || track.OnlySuggestedFrames
	}
}
