package server

import (
	"context"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (s *session) describe(ctx context.Context, verb string) error {
	welcome, err := s.worker.Welcome(ctx)
	if err != nil {
		return s.refuse(ctx, err)
	}
	info := wire.WorkerInfo{WorkerID: welcome.Worker.Name, WorkingDir: welcome.Worker.WorkingDir, Mounts: []wire.Mount{}}
	for _, m := range welcome.Worker.Mounts {
		info.Mounts = append(info.Mounts, wire.Mount{Path: m.Path, Label: m.Label})
	}
	if verb == wire.VerbGetMounts {
		return s.Say(ctx, wire.VerbMounts, wire.AsJSON(info.Mounts))
	}
	return s.Say(ctx, wire.VerbInfo, wire.AsJSON(info))
}

// parseList reads path[::offset]. A last field that is no number is part of the path.
func parseList(args string) room.ListRequest {
	request := room.ListRequest{Path: args, Limit: wire.ListPage}
	if i := strings.LastIndex(args, wire.Sep); i >= 0 {
		last := args[i+len(wire.Sep):]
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
	reply := wire.Listing{Path: page.Path, Entries: []wire.Entry{}, Total: page.Total, More: page.More}
	for _, e := range page.Entries {
		kind := wire.EntryFile
		if e.Dir {
			kind = wire.EntryFolder
		}
		entry := wire.Entry{Name: e.Name, Type: kind, Size: e.Size, Modified: wire.Seconds(e.Modified)}
		reply.Entries = append(reply.Entries, entry)
	}
	return s.Say(ctx, wire.VerbListing, wire.AsJSON(reply))
}

func (s *session) usePath(ctx context.Context, path string) error {
	found, err := s.worker.Stat(ctx, path)
	if err == nil && found.Dir {
		err = room.Errorf(room.CodeBadRequest, "%s is a folder, not a file", found.Path)
	}
	if err != nil {
		return s.Say(ctx, wire.VerbPathError, wire.ErrorText(err))
	}
	if err := s.Say(ctx, wire.VerbPathOK, found.Path); err != nil || !strings.HasSuffix(strings.ToLower(path), ".slp") {
		return err
	}
	return s.Say(ctx, wire.VerbVideos, wire.AsJSON(s.checkVideos(ctx, found.Path)))
}
