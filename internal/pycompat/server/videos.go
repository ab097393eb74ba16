package server

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

func (s *session) readLabels(ctx context.Context, labels string) (reply room.LabelsReply, err error) {
	err = s.worker.Call(ctx, room.TypeLabels, room.PathRequest{Path: labels}, &reply)
	return reply, err
}

// checkVideos says which videos of a labels file a job would find. An image
// sequence is named by its folders.
func (s *session) checkVideos(ctx context.Context, labels string) wire.VideoCheck {
	check := wire.VideoCheck{Path: labels, Missing: []wire.Video{}}
	described, err := s.readLabels(ctx, labels)
	if err != nil {
		check.Error = wire.ErrorText(err)
		return check
	}
	for _, video := range described.Videos {
		listed := wire.Video{Name: path.Base(video.Stored), Path: video.Stored}
		switch {
		case video.Stored == "":
			check.Embedded++
		case video.Found == "":
			check.Missing = append(check.Missing, listed)
		default:
			// The GUI sends back any other path as a mapping, which would have to lie in the mounts.
			if video.Found == video.Stored {
				listed.OnWorker = video.Found
			}
			check.Found = append(check.Found, listed)
		}
	}
	check.Total = len(described.Videos)
	check.Accessible = len(check.Found)
	return fitToMessage(check)
}

// fitToMessage shortens the lists until they fit a message. The videos that were found go first.
func fitToMessage(check wire.VideoCheck) wire.VideoCheck {
	missing := len(check.Missing)
	for len(wire.VerbVideos+wire.Sep+wire.AsJSON(check)) > wire.MaxMessage && len(check.Found)+len(check.Missing) > 0 {
		if len(check.Found) > 0 {
			check.Found = nil
			continue
		}
		check.Missing = check.Missing[:len(check.Missing)*9/10]
		check.Error = fmt.Sprintf("%d videos are missing, and only the first %d fit this list", missing, len(check.Missing))
	}
	return check
}

// writeLabels serves FS_WRITE_SLP.
func (s *session) writeLabels(ctx context.Context, args string) error {
	written, err := s.relink(ctx, args)
	if err != nil {
		return s.Say(ctx, wire.VerbWriteFailed, wire.AsJSON(wire.WriteReply{Error: wire.ErrorText(err)}))
	}
	return s.Say(ctx, wire.VerbLabelsWritten, wire.AsJSON(written))
}

func (s *session) relink(ctx context.Context, args string) (written wire.WriteReply, err error) {
	var request wire.WriteRequest
	if err := decodeArgument(wire.VerbWriteLabels, args, &request); err != nil {
		return written, err
	}
	if request.Labels == "" || request.Folder == "" || len(request.Videos) == 0 {
		return written, room.Errorf(room.CodeBadRequest, "relinking needs an slp_path, an output_dir and a filename_map")
	}
	if request.Name != "" && !isFileName(request.Name) {
		return written, room.Errorf(room.CodeBadRequest, "%.80q is not a file's name", request.Name)
	}
	described, err := s.readLabels(ctx, request.Labels)
	if err != nil {
		return written, err
	}
	var videos map[string]string
	videos, written.Updated = newPaths(described.Videos, request.Videos)
	if written.Updated == 0 {
		return written, room.Errorf(room.CodeBadRequest, "%s has none of the videos in the filename_map", request.Labels)
	}
	target := filepath.Join(request.Folder, request.Name)
	if request.Name == "" {
		target = s.freeName(ctx, request.Folder, filepath.Base(request.Labels))
	}
	var copied room.PathRequest
	relink := room.LabelsRelink{Path: request.Labels, Output: target, Videos: videos}
	err = s.worker.Call(ctx, room.TypeLabelsRelink, relink, &copied)
	written.Path = copied.Path
	return written, err
}

// newPaths gives each video the path that the user chose, and counts those. The
// others get the path at which they are found now, since the copy may lie elsewhere.
func newPaths(videos []room.LabelsVideo, chosen map[string]string) (paths map[string]string, count int) {
	byStored := map[string]string{}
	for old, now := range chosen {
		byStored[path.Clean(slp.Slashed(old))] = now
	}
	paths = map[string]string{}
	for _, video := range videos {
		switch now := byStored[path.Clean(video.Stored)]; {
		case video.Stored == "":
		case now != "":
			paths[video.Stored] = now
			count++
		case video.Found != "":
			paths[video.Stored] = video.Found
		}
	}
	return paths, count
}

// freeName names the copy as a Python worker does, but numbers it in place of replacing an earlier one.
func (s *session) freeName(ctx context.Context, folder, labels string) string {
	date := time.Now().Format("20060102")
	name := filepath.Join(folder, fmt.Sprintf("resolved_%s_%s", date, labels))
	for n := 2; s.hasFile(ctx, name); n++ {
		name = filepath.Join(folder, fmt.Sprintf("resolved_%s_%d_%s", date, n, labels))
	}
	return name
}
