// Package review serves a file of predictions to a viewer by ranges of frames:
// the poses, a timeline, and the video's pictures where a browser cannot play it.
//
// Read-only peers may ask, and a file names whatever video it likes. So every
// path, a video's too, goes through the worker's tree.
package review

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// Python returns the trainer's interpreter, or nothing, and the environment for it.
type Python func() (program string, env []string)

// Service answers the requests of [room.FeatureReview].
type Service struct {
	tree    *files.Tree
	decoder *decoder
	readers chan struct{}

	mu sync.Mutex
	// indexes has the most recently used last.
	indexes []*index
}

// New returns a service that the caller must close.
func New(tree *files.Tree, python Python) *Service {
	return &Service{tree: tree, decoder: startDecoder(python), readers: make(chan struct{}, maxReaders)}
}

// Close ends the decoder.
func (s *Service) Close() { s.decoder.close() }

// opened is one video of a labels file, during one request.
type opened struct {
	*index
	file  *os.File
	video *video
}

// read opens what a request names, and calls use with it.
func read[Reply any](ctx context.Context, s *Service, r room.ReviewRequest, use func(opened) (Reply, error)) (Reply, error) {
	var none Reply
	select {
	case s.readers <- struct{}{}:
		defer func() { <-s.readers }()
	case <-ctx.Done():
		return none, ctx.Err()
	}
	path, _, err := s.tree.Locate(r.Path)
	if err != nil {
		return none, err
	}
	file, err := s.tree.OpenFile(r.Path)
	if err != nil {
		return none, err
	}
	defer func() { _ = file.Close() }()
	x, err := s.indexOf(ctx, path, file)
	if err != nil {
		return none, unreadable(r.Path, err)
	}
	if r.Video < 0 || r.Video >= len(x.videos) {
		return none, room.Errorf(room.CodeNotFound, "%s has no video %d", r.Path, r.Video)
	}
	return use(opened{index: x, file: file, video: &x.videos[r.Video]})
}

func unreadable(path string, err error) error {
	return room.Errorf(room.CodeUnsupported, "cannot read %s: %v", path, err).WithHint("download it, and open it in SLEAP")
}

// indexOf goes through a file only if it is new or has changed.
func (s *Service) indexOf(ctx context.Context, path string, file *os.File) (*index, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	var x *index
	if at := slices.IndexFunc(s.indexes, func(x *index) bool { return x.path == path && x.isOf(info) }); at >= 0 {
		x = s.indexes[at]
	}
	s.mu.Unlock()
	if x == nil {
		if x, err = readIndex(ctx, path, file, info); err != nil {
			return nil, err
		}
	}
	s.keep(x)
	return x, nil
}

func (s *Service) keep(x *index) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.indexes = slices.DeleteFunc(s.indexes, func(other *index) bool { return other.path == x.path })
	s.indexes = append(s.indexes, x)
	var frames int64
	for i, kept := range slices.Backward(s.indexes) {
		frames += kept.weight()
		if (frames > maxFrames && kept != x) || len(s.indexes)-i > maxIndexes {
			s.indexes = slices.Delete(s.indexes, 0, i+1)
			return
		}
	}
}

// Describe answers [room.TypeReview].
func (s *Service) Describe(ctx context.Context, r room.ReviewRequest) (room.Review, error) {
	return read(ctx, s, r, func(o opened) (room.Review, error) {
		v := o.video
		usual := usualCount(v.frames)
		review := room.Review{
			Videos:      o.listed(),
			Nodes:       []string{},
			Edges:       append([][2]int{}, o.skeleton.Edges...),
			Frames:      v.length(),
			Width:       v.format.Width,
			Height:      v.format.Height,
			Usual:       usual,
			Worst:       worst(v.frames, usual),
			Changes:     append([]int64{}, v.changes[:min(len(v.changes), listedChanges)]...),
			MoreChanges: max(0, len(v.changes)-listedChanges),
		}
		for _, node := range o.skeleton.Nodes {
			review.Nodes = append(review.Nodes, safetext.Clip(node, nameLength))
		}
		if len(v.frames) > 0 {
			review.First = int64(v.frames[0].number)
		}
		s.describeFootage(o, &review)
		return review, nil
	})
}

func checkRange(r room.ReviewRequest) error {
	if r.From < 0 || r.To <= r.From || r.To > math.MaxInt32 {
		return room.Errorf(room.CodeBadRequest, "%d to %d is no range of frames", r.From, r.To)
	}
	return nil
}

// Timeline answers [room.TypeReviewTimeline].
func (s *Service) Timeline(ctx context.Context, r room.ReviewRequest) (room.Timeline, error) {
	if err := checkRange(r); err != nil {
		return room.Timeline{}, err
	}
	return read(ctx, s, r, func(o opened) (room.Timeline, error) {
		span := r.To - r.From
		count := min(span, stretches)
		timeline := room.Timeline{Stretches: make([]*room.Stretch, count)}
		for i := range count {
			timeline.Stretches[i] = summarize(o.video.between(r.From+i*span/count, r.From+(i+1)*span/count))
		}
		return timeline, nil
	})
}

// Poses answers [room.TypeReviewPoses].
func (s *Service) Poses(ctx context.Context, r room.ReviewRequest) (room.Poses, error) {
	if err := checkRange(r); err != nil {
		return room.Poses{}, err
	}
	return read(ctx, s, r, func(o opened) (room.Poses, error) {
		poses, err := o.poses(r.From, r.To)
		if err != nil {
			return poses, unreadable(r.Path, err)
		}
		return poses, nil
	})
}

func (o opened) poses(from, to int64) (room.Poses, error) {
	reply := room.Poses{To: to, Frames: []room.PosedFrame{}, Tracks: map[int]string{}}
	file, err := slp.OpenPredictions(o.file, o.info.Size())
	if err != nil {
		return reply, err
	}
	var points []slp.Point
	cost := 0
	for _, indexed := range o.video.between(from, to) {
		frame, err := file.Frame(int64(indexed.row))
		if err != nil {
			return reply, err
		}
		posed := room.PosedFrame{Frame: frame.Index, Animals: []room.Pose{}}
		cost += animalCost
		for _, instance := range frame.Instances {
			if points, err = file.AppendPoints(points[:0], instance); err != nil {
				return reply, err
			}
			pose := poseOf(instance, points)
			if _, named := reply.Tracks[instance.Track]; pose.Track != nil && !named {
				reply.Tracks[instance.Track] = o.trackName(instance.Track)
				cost += animalCost
			}
			posed.Animals = append(posed.Animals, pose)
			cost += animalCost + len(points)
			if cost > posesCost {
				break
			}
		}
		if cost > posesCost && len(reply.Frames) == 0 {
			return reply, fmt.Errorf("its frame %d has more points than can be shown", frame.Index)
		}
		if cost > posesCost {
			reply.To = frame.Index
			break
		}
		reply.Frames = append(reply.Frames, posed)
	}
	return reply, nil
}

func poseOf(instance slp.Instance, points []slp.Point) room.Pose {
	pose := room.Pose{Score: rounded(scoreOf(instance), 1000), Points: make([]*[2]float32, len(points))}
	if instance.Track >= 0 {
		pose.Track = &instance.Track
	}
	for i, point := range points {
		if x, y := rounded(point.X, 10), rounded(point.Y, 10); x != nil && y != nil {
			pose.Points[i] = &[2]float32{*x, *y}
		}
	}
	return pose
}

// rounded keeps a number short in JSON, to one part in parts. It is nil for what is no number, or absurdly large.
func rounded(value, parts float64) *float32 {
	if math.IsNaN(value) || math.Abs(value) > 1e6 {
		return nil
	}
	return new(float32(math.Round(value*parts) / parts))
}
