package server

import (
	"context"
	"encoding/json"
	"path"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

func decodeArgument(verb, args string, request any) error {
	if json.Unmarshal([]byte(args), request) != nil {
		return room.Errorf(room.CodeBadRequest, "the argument of %s is not the JSON object that it takes", verb)
	}
	return nil
}

// hasFile looks in the mounts. A name that ends in a slash is the folder of an image sequence.
func (s *session) hasFile(ctx context.Context, name string) bool {
	found, err := s.worker.Stat(ctx, name)
	return err == nil && found.Dir == strings.HasSuffix(name, "/")
}

func isFileName(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.ContainsAny(name, `/\`)
}

// scanFolder serves FS_SCAN_DIR.
func (s *session) scanFolder(ctx context.Context, args string) error {
	var request wire.ScanRequest
	if err := decodeArgument(wire.VerbScanDir, args, &request); err != nil {
		return s.refuse(ctx, err)
	}
	if request.Folder == "" || len(request.Names) == 0 {
		return s.refuse(ctx, room.Errorf(room.CodeBadRequest, "a scan needs a directory and filenames"))
	}
	folder, err := s.worker.Stat(ctx, request.Folder)
	if err != nil {
		return s.refuse(ctx, err)
	}
	if !folder.Dir {
		return s.refuse(ctx, room.Errorf(room.CodeNotFound, "%s is a file, not a folder", folder.Path))
	}
	reply := wire.ScanReply{Folder: folder.Path, Found: map[string]*string{}}
	for _, name := range request.Names {
		reply.Found[name] = nil
		if file := filepath.Join(folder.Path, name); isFileName(name) && s.hasFile(ctx, file) {
			reply.Found[name] = &file
		}
	}
	return s.Say(ctx, wire.VerbScanned, wire.AsJSON(reply))
}

// proposePrefix serves FS_RESOLVE_WITH_PREFIX.
func (s *session) proposePrefix(ctx context.Context, args string) error {
	var request wire.PrefixRequest
	if err := decodeArgument(wire.VerbProposePrefix, args, &request); err != nil {
		return s.refuse(ctx, err)
	}
	if request.Old == "" || request.New == "" {
		return s.refuse(ctx, room.Errorf(room.CodeBadRequest, "a proposal needs an original_path and a new_path"))
	}
	proposal := wire.PrefixProposal{Found: []wire.MovedVideo{}, Missing: []string{}}
	proposal.OldPrefix, proposal.NewPrefix = changedPrefix(request.Old, request.New)
	for _, old := range request.Others {
		if moved, ok := replacePrefix(old, proposal.OldPrefix, proposal.NewPrefix); ok && s.hasFile(ctx, moved) {
			proposal.Found = append(proposal.Found, wire.MovedVideo{Old: old, New: moved})
		} else {
			proposal.Missing = append(proposal.Missing, old)
		}
	}
	return s.Say(ctx, wire.VerbPrefixProposal, wire.AsJSON(proposal))
}

// changedPrefix takes from two paths the names with which both end. What is left
// of each ends in a slash or is empty, unless even the files' names differ.
func changedPrefix(from, to string) (oldPrefix, newPrefix string) {
	oldPrefix = slp.Slashed(from)
	newPrefix = slp.Slashed(to)
	for {
		oldDir, oldName := splitLast(oldPrefix)
		newDir, newName := splitLast(newPrefix)
		if oldName != newName || oldName == "" {
			return oldPrefix, newPrefix
		}
		oldPrefix, newPrefix = oldDir, newDir
	}
}

func splitLast(p string) (dir, name string) { return path.Split(strings.TrimSuffix(p, "/")) }

func replacePrefix(video, oldPrefix, newPrefix string) (string, bool) {
	rest, ok := strings.CutPrefix(slp.Slashed(video), oldPrefix)
	return newPrefix + rest, ok
}
