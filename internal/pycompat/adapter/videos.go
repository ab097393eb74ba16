package adapter

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"path"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// describeLabels lists only the videos that the worker lacks, as it names no
// others. Nor does it say which have labelled frames, so none is said to.
func (a *adapter) describeLabels(ctx context.Context, request room.PathRequest) (reply room.LabelsReply, err error) {
	labels, err := a.argument(ctx, request.Path)
	if err != nil {
		return reply, err
	}
	// For any other name the worker would send no check.
	if !strings.HasSuffix(strings.ToLower(labels), ".slp") {
		return reply, room.Errorf(room.CodeBadRequest, "%s is not a .slp file", labels)
	}
	verb, args, err := a.ask(ctx, question{answers: []string{wire.VerbVideos, wire.VerbPathError}}, wire.VerbUsePath, labels)
	if err != nil {
		return reply, err
	}
	var check wire.VideoCheck
	if verb == wire.VerbPathError || json.Unmarshal([]byte(args), &check) != nil {
		check.Error = args
	}
	if check.Error != "" {
		reason := wire.Explain(check.Error, "")
		return reply, room.Errorf(room.CodeFailed, "worker %s cannot read %s: %s", a.name(), labels, reason)
	}
	for _, video := range check.Missing {
		reply.Videos = append(reply.Videos, room.LabelsVideo{Stored: strings.ReplaceAll(video.Path, `\`, "/"), Unlabelled: true})
	}
	return reply, nil
}

// findVideo can look only in the mounts. A job can read more, so failing that it
// takes the first path outside them on trust.
func (a *adapter) findVideo(ctx context.Context, request room.VideoFind) (room.PathRequest, error) {
	var unseen string
	for _, place := range request.Paths {
		found, err := a.stat(ctx, room.PathRequest{Path: place})
		if err == nil {
			return room.PathRequest{Path: found.Path}, nil
		}
		if unseen == "" && room.HasCode(err, room.CodeNotAllowed) {
			unseen = place
		}
	}
	return room.PathRequest{Path: unseen}, nil
}

// relinked returns the path of labels whose videos are where the links say. That
// is a copy beside them if any has moved. A job's path_mappings would do the
// same, but only for a training, and the worker would not say if it failed.
func (a *adapter) relinked(ctx context.Context, labels string, links []room.VideoLink) (string, error) {
	moved := map[string]string{}
	for _, link := range links {
		if link.Labels != labels || link.Path == "" || link.Path == link.Stored {
			continue
		}
		now, err := a.absolute(ctx, link.Path)
		if err != nil {
			return "", err
		}
		moved[link.Stored] = now
	}
	if len(moved) == 0 {
		return labels, nil
	}
	source, err := a.absolute(ctx, labels)
	if err != nil {
		return "", err
	}
	// The worker overwrites without asking, so the name is one that only this relinking has.
	sum := sha256.Sum256([]byte(wire.AsJSON(moved)))
	name := fmt.Sprintf("relinked_%x_%s", sum[:4], path.Base(source))
	request := wire.WriteRequest{Labels: source, Folder: slashpath.Dir(source), Name: name, Videos: moved}
	written := question{answers: []string{wire.VerbLabelsWritten, wire.VerbWriteFailed, wire.VerbError}}
	verb, args, err := a.ask(ctx, written, wire.VerbWriteLabels, wire.AsJSON(request))
	if err != nil {
		return "", err
	}
	var reply wire.WriteReply
	if json.Unmarshal([]byte(args), &reply) != nil {
		reply.Error = args
	}
	if verb != wire.VerbLabelsWritten || reply.Path == "" {
		const format = "worker %s cannot relink the videos of %s: %s"
		return "", room.Errorf(room.CodeFailed, format, a.name(), path.Base(source), wire.Explain(reply.Error, "")).
			WithHint("install sleap-io beside its sleap-rtc, or export a .pkg.slp, which holds its frames")
	}
	return reply.Path, nil
}
