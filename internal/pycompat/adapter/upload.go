package adapter

import (
	"context"
	"path"
	"strconv"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// outgoing is the one file on its way to a Python worker, which takes its bytes
// in order and checks only their number.
type outgoing struct {
	size, sent int64
}

func (a *adapter) openUpload(ctx context.Context, open room.UploadOpen) (room.Upload, error) {
	if a.upload != nil {
		return room.Upload{}, a.unsupported("takes one upload at a time")
	}
	to, err := a.argument(ctx, open.Path)
	if err != nil {
		return room.Upload{}, err
	}
	// The worker would overwrite without asking.
	if !open.Replace {
		if _, err := a.stat(ctx, room.PathRequest{Path: to}); err == nil {
			const format = "%s exists, and a Python worker cannot tell whether it is the same"
			return room.Upload{}, room.Errorf(room.CodeExists, format, to).WithHint("add --force to replace it")
		} else if !room.HasCode(err, room.CodeNotFound) {
			return room.Upload{}, err
		}
	}
	refused := a.startUpload(ctx, to, open.Size)
	if refused == nil {
		return room.Upload{Handle: 1}, nil
	}
	// The worker gives no code by which to tell a missing folder from another fault.
	if a.isMissing(ctx, slashpath.Dir(to)) {
		if err := a.makeFolder(ctx, slashpath.Dir(to)); err != nil {
			return room.Upload{}, err
		}
		return room.Upload{Handle: 1}, a.startUpload(ctx, to, open.Size)
	}
	return room.Upload{}, refused
}

func (a *adapter) startUpload(ctx context.Context, to string, size int64) error {
	verb, args, err := a.ask(ctx, question{
		answers: []string{wire.VerbUploadReady, wire.VerbUploadError},
		heard:   func(string, string) { a.uploadFailure = nil },
	}, wire.VerbUploadStart, path.Base(to), strconv.FormatInt(size, 10), slashpath.Dir(to), "0")
	if err != nil {
		return err
	}
	if verb == wire.VerbUploadError {
		return a.uploadError(args)
	}
	a.upload = &outgoing{size: size}
	return nil
}

func (a *adapter) endUpload(ctx context.Context) (verb, args string, err error) {
	return a.ask(ctx, question{answers: []string{wire.VerbUploadComplete, wire.VerbUploadError}}, wire.VerbUploadEnd)
}

// abortUpload ends the upload short, on which the worker deletes what it has of it.
func (a *adapter) abortUpload(ctx context.Context) error {
	underWay := a.uploadState() == nil
	a.upload = nil
	if !underWay {
		return nil
	}
	_, _, err := a.endUpload(ctx)
	return err
}

func (a *adapter) uploadError(text string) error {
	return room.Errorf(room.CodeFailed, "worker %s refused the upload: %s", a.name(), wire.Explain(text, ""))
}

func (a *adapter) uploadState() error {
	if a.upload == nil {
		return wire.ErrNoUpload
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.uploadFailure
}

func (a *adapter) uploadChunk(ctx context.Context, frame []byte) {
	_, offset, data, err := room.ParseChunk(frame)
	if err != nil || a.uploadState() != nil {
		return
	}
	if offset != a.upload.sent || int64(len(data)) > a.upload.size-offset {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.uploadFailure = a.unsupported("takes a file's bytes only in order")
		return
	}
	a.upload.sent += int64(len(data))
	if a.python.SendData(ctx, data) != nil {
		a.end()
	}
}

func (a *adapter) commitUpload(ctx context.Context) (room.Stored, error) {
	err := a.uploadState()
	a.upload = nil
	if err != nil {
		return room.Stored{}, err
	}
	verb, args, err := a.endUpload(ctx)
	if err == nil && verb == wire.VerbUploadError {
		err = a.uploadError(args)
	}
	return room.Stored{Path: args}, err
}
