package adapter

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// placeholder names the upload that makes a folder. It is gone again at once.
const placeholder = ".sleap-rtc-new-folder"

func (a *adapter) mkdir(ctx context.Context, request room.PathRequest) (room.StatReply, error) {
	dir, err := a.argument(ctx, request.Path)
	if err != nil {
		return room.StatReply{}, err
	}
	if a.isMissing(ctx, dir) {
		if err := a.makeFolder(ctx, dir); err != nil {
			return room.StatReply{}, err
		}
	}
	return a.stat(ctx, room.PathRequest{Path: dir})
}

func (a *adapter) isMissing(ctx context.Context, dir string) bool {
	_, err := a.list(ctx, room.ListRequest{Path: dir})
	return room.HasCode(err, room.CodeNotFound)
}

// makeFolder makes dir and those above it, although no verb does that. The worker
// makes the folders that lead to a sleap_rtc_downloads when an upload into one
// starts, and deletes an upload that ends short. So each folder made here has
// an empty sleap_rtc_downloads in it.
func (a *adapter) makeFolder(ctx context.Context, dir string) error {
	const oneByte, intoDownloads = "1", "1"
	started := question{answers: []string{wire.VerbUploadReady, wire.VerbUploadError}}
	verb, args, err := a.ask(ctx, started, wire.VerbUploadStart, placeholder, oneByte, dir, intoDownloads)
	if err != nil {
		return err
	}
	if verb == wire.VerbUploadError {
		return room.Errorf(room.CodeFailed, "worker %s cannot make the folder %s: %s", a.name(), dir, wire.Explain(args, ""))
	}
	_, _, err = a.endUpload(ctx)
	return err
}
