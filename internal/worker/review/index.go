package review

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// index is what one pass over a labels file found. It has no points, and does not change.
type index struct {
	path     string
	info     fs.FileInfo
	rows     int64
	videos   []video
	skeleton slp.Skeleton
	tracks   []string
	cropped  bool
}

type video struct {
	slp.Video
	format slp.Format
	// frames are in the video's order, and changes are those in which a track begins or ends.
	frames  []frame
	changes []int64
}

// frame is small, as there are millions. Its scores mean nothing unless some animal is scored.
type frame struct {
	number, row     int32
	animals, scored int16
	lowest, sum     float32
}

func (x *index) isOf(info fs.FileInfo) bool {
	return os.SameFile(x.info, info) && x.info.Size() == info.Size() && x.info.ModTime().Equal(info.ModTime())
}

// weight counts the index's frames, and its videos' names as the frames that would take their memory.
func (x *index) weight() int64 {
	const frameBytes, stringBytes = 20, 16
	text := 0
	for _, v := range x.videos {
		text += len(v.Path) + len(v.format.Dataset) + len(v.format.Layout)
		for _, image := range v.Images {
			text += stringBytes + len(image)
		}
	}
	return x.rows + int64(text/frameBytes)
}

func readIndex(ctx context.Context, path string, source *os.File, info fs.FileInfo) (*index, error) {
	file, err := slp.OpenPredictions(source, info.Size())
	if err != nil {
		return nil, err
	}
	if file.Len() > maxFrames {
		return nil, fmt.Errorf("it has more than the limit of %d frames", maxFrames)
	}
	x := &index{path: path, info: info, rows: file.Len(), skeleton: file.Skeleton(), cropped: file.Cropped()}
	videos, err := file.Videos()
	if err != nil {
		return nil, err
	}
	formats, err := file.Formats()
	if err != nil {
		return nil, err
	}
	for i, v := range videos {
		x.videos = append(x.videos, video{Video: v, format: formats[i]})
	}
	if x.tracks, err = file.Tracks(); err != nil {
		return nil, err
	}
	for i, name := range x.tracks {
		x.tracks[i] = strings.Clone(safetext.Clip(name, nameLength))
	}
	return x, x.scan(ctx, file)
}

func (x *index) scan(ctx context.Context, file *slp.Predictions) error {
	type tracked struct{ video, track int }
	type span struct{ first, last int64 }
	spans := map[tracked]span{}
	err := file.Scan(func(row int64, f slp.Frame) error {
		if f.Video < 0 || f.Video >= len(x.videos) || f.Index < 0 || f.Index >= math.MaxInt32 {
			return errors.New("it has a frame that is in none of its videos")
		}
		for _, instance := range f.Instances {
			if instance.Track < 0 {
				continue
			}
			key := tracked{f.Video, instance.Track}
			known, ok := spans[key]
			if !ok {
				known = span{f.Index, f.Index}
			}
			spans[key] = span{min(known.first, f.Index), max(known.last, f.Index)}
		}
		if len(spans) > maxTracked {
			return fmt.Errorf("it has more than the limit of %d tracks", maxTracked)
		}
		v := &x.videos[f.Video]
		v.frames = append(v.frames, frameOf(row, f))
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	for key, span := range spans {
		v := &x.videos[key.video]
		v.changes = append(v.changes, span.first, span.last)
	}
	for i := range x.videos {
		v := &x.videos[i]
		slices.Sort(v.changes)
		v.changes = slices.Compact(v.changes)
		// A frame that is stored twice counts by its later row, as it does in sleap-io's lookups.
		slices.SortFunc(v.frames, func(a, b frame) int { return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(b.row, a.row)) })
		v.frames = slices.CompactFunc(v.frames, func(a, b frame) bool { return a.number == b.number })
	}
	return nil
}

func frameOf(row int64, f slp.Frame) frame {
	indexed := frame{number: int32(f.Index), row: int32(row), animals: int16(len(f.Instances))}
	for _, instance := range f.Instances {
		score := float32(scoreOf(instance))
		if math.IsNaN(float64(score)) {
			continue
		}
		if indexed.scored == 0 || score < indexed.lowest {
			indexed.lowest = score
		}
		indexed.scored++
		indexed.sum += score
	}
	return indexed
}

// scoreOf is NaN for a person's label.
func scoreOf(instance slp.Instance) float64 {
	if !instance.Predicted {
		return math.NaN()
	}
	return instance.Score
}

func (x *index) trackName(track int) string {
	if track < len(x.tracks) {
		return x.tracks[track]
	}
	return fmt.Sprint("track ", track)
}

func (x *index) listed() []room.ReviewVideo {
	listed := []room.ReviewVideo{}
	for i, v := range x.videos {
		if len(v.frames) > 0 && len(listed) < listedVideos {
			listed = append(listed, room.ReviewVideo{Index: i, Name: safetext.Clip(v.name(), nameLength)})
		}
	}
	return listed
}

func (v *video) name() string {
	switch {
	case v.Embedded():
		return path.Dir(v.format.Dataset)
	case len(v.Images) > 0:
		return path.Base(path.Dir(v.Path)) + "/"
	}
	return path.Base(v.Path)
}

// length is the number of frames in the video, as far as the labels tell.
func (v *video) length() int64 {
	length := max(min(v.format.Frames, math.MaxInt32), int64(len(v.Images)), 1)
	if len(v.frames) > 0 {
		length = max(length, int64(v.frames[len(v.frames)-1].number)+1)
	}
	return length
}

// between returns the frames from one to before another.
func (v *video) between(from, to int64) []frame {
	compare := func(f frame, number int64) int { return cmp.Compare(int64(f.number), number) }
	start, _ := slices.BinarySearchFunc(v.frames, from, compare)
	end, _ := slices.BinarySearchFunc(v.frames, to, compare)
	return v.frames[start:end]
}
