package review

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// openFootage opens the file that has one frame of a video, and returns its real path too.
func (s *Service) openFootage(o opened, frame int64) (*os.File, string, error) {
	v := o.video
	var candidates []string
	stored := v.Path
	switch {
	case o.cropped:
		return nil, "", room.Errorf(room.CodeUnsupported, "the predictions are of a part of the video's picture").
			WithHint("download them, and open them in SLEAP")
	case v.Embedded():
		candidates = []string{o.path}
	case len(v.Images) == 0:
		candidates = o.places(stored)
	case frame < int64(len(v.Images)):
		stored = v.Images[frame]
		for _, folder := range o.places(slashpath.Dir(stored) + "/") {
			candidates = append(candidates, filepath.Join(folder, path.Base(stored)))
		}
	}
	for _, candidate := range candidates {
		located, _, err := s.tree.Locate(candidate)
		if err != nil {
			continue
		}
		if file, err := s.tree.OpenFile(located); err == nil {
			return file, located, nil
		}
	}
	// Whether something is there, outside the mounts, is not for a read-only peer to learn.
	return nil, "", room.Errorf(room.CodeNotFound, "the video %.500s is not in the folders that the worker serves", stored).
		WithHint("put it beside the predictions, or start the worker with --mount for its folder")
}

// places lists where to look for a video, or for a folder of images. None would fit another of the videos as well.
func (x *index) places(stored string) []string {
	var sources []slp.Source
	for _, v := range x.videos {
		if len(v.Images) > 0 {
			sources = append(sources, slp.Source{Stored: slashpath.Dir(v.Path) + "/"})
		} else if !v.Embedded() {
			sources = append(sources, slp.Source{Stored: v.Path})
		}
	}
	return slp.NewSearch(sources).Places(slp.Source{Stored: stored}, x.path)
}

// describeFootage says in which ways the video's pictures can be had.
func (s *Service) describeFootage(o opened, review *room.Review) {
	file, located, err := s.openFootage(o, review.First)
	if err != nil {
		review.NoPictures = room.AsError(err)
		return
	}
	defer func() { _ = file.Close() }()
	if err := s.decoder.available(); err != nil {
		review.NoPictures = room.AsError(err)
	}
	info, err := file.Stat()
	if err != nil {
		return
	}
	times, ok := readFrameTimes(file, info.Size())
	if !ok {
		return
	}
	// Decoders differ by a frame or two in what they count.
	if stored := o.video.format.Frames; stored > 0 && max(stored-times.samples, times.samples-stored) > 2 {
		const text = "%s has %d frames and the video that was tracked had %d, so it may be another video"
		review.Warning = fmt.Sprintf(text, filepath.Base(located), times.samples, stored)
	}
	if clock := times.clock(); len(clock) <= clockPoints {
		review.File = located
		review.Clock = clock
	}
}

// Pictures answers [room.TypeReviewPictures].
func (s *Service) Pictures(ctx context.Context, r room.ReviewRequest) (room.Pictures, error) {
	if err := checkRange(r); err != nil {
		return room.Pictures{}, err
	}
	wanted, err := read(ctx, s, r, func(o opened) ([]wantedFrame, error) { return s.wantedFrames(o, r) })
	if err != nil {
		return room.Pictures{}, err
	}
	return s.decoder.decode(ctx, wanted)
}

// wantedFrames stops before the first frame that cannot be had, unless that is the first of all.
func (s *Service) wantedFrames(o opened, r room.ReviewRequest) (wanted []wantedFrame, err error) {
	v := o.video
	if r.From >= v.length() {
		return nil, room.Errorf(room.CodeNotFound, "the video has no frame %d", r.From)
	}
	for frame := r.From; frame < min(r.To, r.From+picturesAtOnce, v.length()); frame++ {
		file, located, err := s.openFootage(o, frame)
		if err != nil && len(wanted) == 0 {
			return nil, err
		}
		if err != nil {
			break
		}
		_ = file.Close()
		one := wantedFrame{Path: located, Frame: frame, Dataset: v.format.Dataset, Layout: v.format.Layout}
		if len(v.Images) > 0 {
			one.Frame = 0
		}
		wanted = append(wanted, one)
	}
	return wanted, nil
}
