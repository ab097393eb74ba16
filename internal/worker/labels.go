package worker

import (
	"context"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/nn"
)

// maxVideoPlaces is how many paths one request may ask about.
const maxVideoPlaces = 16

func (j *jobService) describeLabels(request room.PathRequest) (room.LabelsReply, error) {
	f, err := j.tree.OpenFile(request.Path)
	if err != nil {
		return room.LabelsReply{}, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return room.LabelsReply{}, err
	}
	labels, err := slp.Read(f, info.Size())
	if err != nil {
		return room.LabelsReply{}, room.Errorf(room.CodeUnsupported, "cannot read %s: %v", request.Path, err)
	}
	return nn.DescribeLabels(labels, j.fromWorkingDir(request.Path), j.tree.WorkingDir()), nil
}

func (j *jobService) relink(ctx context.Context, _ call, request room.LabelsRelink) (any, error) {
	path, err := j.queue.Relink(ctx, request)
	return room.PathRequest{Path: path}, err
}

// findVideo looks outside the mounts too, so it is only for peers that may start jobs.
func (j *jobService) findVideo(request room.VideoFind) (room.PathRequest, error) {
	if len(request.Paths) > maxVideoPlaces {
		return room.PathRequest{}, room.Errorf(room.CodeTooLarge, "a video is looked for in at most %d places", maxVideoPlaces)
	}
	return room.PathRequest{Path: slp.Source{}.First(j.tree.WorkingDir(), request.Paths)}, nil
}

func (j *jobService) fromWorkingDir(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(j.tree.WorkingDir(), path)
}
