package pycompat

import (
	"context"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (s *session) describe(ctx context.Context, verb string) error {
	welcome, err := s.worker.Welcome(ctx)
	if err != nil {
		return s.refuse(ctx, err)
	}
	info := workerInfo{WorkerID: welcome.Worker.Name, WorkingDir: welcome.Worker.WorkingDir, Mounts: []mount{}}
	for _, m := range welcome.Worker.Mounts {
		info.Mounts = append(info.Mounts, mount{Path: m.Path, Label: m.Label})
	}
	if verb == verbGetMounts {
		return s.say(ctx, verbMounts, asJSON(info.Mounts))
	}
	return s.say(ctx, verbInfo, asJSON(info))
}

// parseList reads path[::offset]. A last field that is no number is part of the path.
func parseList(args string) room.ListRequest {
	request := room.ListRequest{Path: args, Limit: listPage}
	if i := strings.LastIndex(args, sep); i >= 0 {
		last := args[i+len(sep):]
		if offset, err := strconv.Atoi(last); err == nil || last == "" {
			request.Path, request.Offset = args[:i], offset
		}
	}
	return request
}

func (s *session) list(ctx context.Context, args string) error {
	var page room.ListReply
	if err := s.worker.Call(ctx, room.TypeList, parseList(args), &page); err != nil {
		return s.refuse(ctx, err)
	}
	reply := listing{Path: page.Path, Entries: []entry{}, Total: page.Total, More: page.More}
	for _, e := range page.Entries {
		kind := entryFile
		if e.Dir {
			kind = entryFolder
		}
		reply.Entries = append(reply.Entries, entry{Name: e.Name, Type: kind, Size: e.Size, Modified: seconds(e.Modified)})
	}
	return s.say(ctx, verbListing, asJSON(reply))
}

func (s *session) usePath(ctx context.Context, path string) error {
	found, err := s.worker.Stat(ctx, path)
	if err == nil && found.Dir {
		err = room.Errorf(room.CodeBadRequest, "%s is a folder, not a file", found.Path)
	}
	if err != nil {
		return s.say(ctx, verbPathError, errorText(err))
	}
	if err := s.say(ctx, verbPathOK, found.Path); err != nil || !strings.HasSuffix(strings.ToLower(path), ".slp") {
		return err
	}
	// The GUI waits for this. The worker does not read HDF5, so it reports that
	// it checked no video, and sleap-nn names a missing one when the job starts.
	return s.say(ctx, verbVideos, asJSON(videoCheck{Path: found.Path, Missing: []struct{}{}}))
}
