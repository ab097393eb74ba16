package transfer

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// Put uploads a file or folder, so that it is called remote. It skips files that
// are identical, and resumes after an outage and from an earlier run.
func Put(ctx context.Context, c *client.Client, local, remote string, how Options) (Moved, error) {
	m, err := newMover(ctx, c, remote, how)
	if err := cmp.Or(err, checkUTF8(remote)); err != nil {
		return m.moved, err
	}
	local = files.Respell(local)
	top, all, err := m.localContents(ctx, local)
	if err != nil {
		return m.moved, err
	}
	if slashpath.IsWindows(m.worker.WorkingDir) {
		all.refuseNames(portable.WindowsFault)
	}
	m.openRecord(top, local, remote)
	moved, err := m.run(ctx, all, uploader{mover: m, local: local, remote: remote})
	if err != nil || !top.Dir || moved.Path != remote {
		return moved, err
	}
	// The folder is new, so no listing has told its full path.
	if there, err := c.Stat(ctx, remote); err == nil {
		moved.Path = there.Path
	}
	return moved, nil
}

// uploader is the destination of a Put.
type uploader struct {
	*mover
	local, remote string
}

func (uploader) stamps(from, to string) (local, remote string) { return from, to }

func (u uploader) exists(ctx context.Context, rel string) bool {
	_, err := u.client.Stat(ctx, remotePath(u.remote, rel))
	return err == nil
}

func (u uploader) list(ctx context.Context, rel string, most int) (room.ListReply, error) {
	listing, err := u.client.ListDetails(ctx, remotePath(u.remote, rel), most)
	if err == nil && rel == "." {
		u.moved.Path = listing.Path
	}
	return listing, err
}

func (u uploader) makeFolder(ctx context.Context, it item) error {
	return u.client.Call(ctx, room.TypeMkdir, room.FileTraits{Path: remotePath(u.remote, it.rel), Traits: it.Traits}, nil)
}

func (u uploader) move(ctx context.Context, it item) error {
	src, err := u.openSource(it)
	if err != nil {
		return err
	}
	defer func() { _ = src.Close() }()
	send := u.putBlocks
	switch {
	case !u.client.Info().Native:
		send = u.putInOrder
	case src.open.Size <= room.MaxPut:
		send = u.putWhole
	}
	return u.file(ctx, u, it, func(on conduit, t *tally) (room.Stored, error) {
		stored, err := send(ctx, on, it, src, t)
		if err == nil && it.rel == "." {
			u.moved.Path = stored.Path
			u.extendLineage(stored.Path)
		}
		return stored, err
	})
}

func (u uploader) putWhole(ctx context.Context, on conduit, it item, src source, t *tally) (stored room.Stored, err error) {
	put, err := src.readWhole()
	if err != nil {
		return stored, err
	}
	if !it.absent {
		stored, err = u.alreadyThere(ctx, on, it, src, func() (string, error) { return put.SHA256, nil })
		if err != nil || stored.Same {
			return stored, err
		}
	}
	err = on.Call(ctx, room.TypeFilePut, put, &stored)
	if err == nil {
		t.sent(src.open.Size)
	}
	return stored, err
}

// putInOrder is for a Python worker, which has no offsets.
func (u uploader) putInOrder(ctx context.Context, _ conduit, _ item, src source, t *tally) (room.Stored, error) {
	stored, err := Upload(ctx, u.client, io.TeeReader(src, t), src.open)
	return stored, cmp.Or(err, src.unchanged())
}

func (u uploader) putBlocks(ctx context.Context, on conduit, it item, src source, t *tally) (stored room.Stored, err error) {
	on.PrepareStreams()
	digest, stop := inBackground(ctx, func(ctx context.Context) (string, error) {
		if u.Digest != "" && it.rel == "." {
			return u.Digest, nil
		}
		return files.Digest(ctx, src, 0, src.open.Size)
	})
	defer stop()
	old, err := u.alreadyThere(ctx, on, it, src, digest)
	if err != nil || old.Same {
		return old, err
	}
	up, err := openUpload(ctx, on, src.open)
	if err != nil {
		return stored, err
	}
	defer func() { release(ctx, on, up, err) }()
	missing, err := missingSpans(ctx, src.open.Size, up.Partial, t, uploadHas(on, up, src))
	if err == nil {
		err = u.fill(ctx, on, src, room.PatchOpen{Handle: up.Handle, Basis: cmp.Or(old.Path, u.lastOfLineage())}, missing, t)
	}
	if err != nil {
		return stored, err
	}
	commit := room.UploadCommit{Handle: up.Handle, Modified: src.info.ModTime().UnixMilli()}
	commit.SHA256, err = digest()
	if err != nil {
		return stored, unreadable(src.Name(), err)
	}
	if err := src.unchanged(); err != nil {
		return stored, err
	}
	err = on.Call(ctx, room.TypeUploadCommit, commit, &stored)
	return stored, err
}

// fill sends the missing spans, as a difference if there is a basis.
func (u uploader) fill(ctx context.Context, on conduit, src source, to room.PatchOpen, missing []span, t *tally) error {
	if u.canSync() && to.Basis != "" && len(missing) > 0 {
		if sent, err := on.sendPatch(ctx, src, to, missing, t); sent || err != nil {
			return err
		}
	}
	return eachSpan(ctx, missing, func(ctx context.Context, s span) error { return on.send(ctx, src, to.Handle, s, t) })
}

// alreadyThere compares with what the worker has, and refuses early what could not be replaced.
// For a file that is to be replaced it returns only the path.
func (u uploader) alreadyThere(
	ctx context.Context, on conduit, it item, src source, digest func() (string, error),
) (room.Stored, error) {
	var old room.StatReply
	err := on.Call(ctx, room.TypeStat, room.StatRequest{Path: src.open.Path, Details: true}, &old)
	switch {
	case room.HasCode(err, room.CodeNotFound) || old.Dir:
		return room.Stored{}, nil
	case err != nil:
		return room.Stored{}, err
	case u.record.confirms(it.rel, it.Stamp, old.Stamp):
		return room.Stored{Path: old.Path, Same: true}, nil
	}
	if old.Size == src.open.Size {
		defer u.startChecking()()
		theirs, err := remoteDigest(ctx, on, room.TypeFileHash, room.Range{Path: src.open.Path, Length: old.Size})
		if err != nil {
			return room.Stored{}, err
		}
		// An unreadable source fails when it is sent.
		if ours, _ := digest(); ours == theirs {
			return u.sameFile(old, it.Traits, func(request room.FileTraits) (now room.StatReply, err error) {
				if u.canSync() {
					err = on.Call(ctx, room.TypeFileTraits, request, &now)
				}
				return now, err
			})
		}
	}
	if !src.open.Replace {
		return room.Stored{}, files.Exists(old.Path)
	}
	return room.Stored{Path: old.Path}, nil
}

func openUpload(ctx context.Context, on conduit, open room.UploadOpen) (up room.Upload, err error) {
	deadline := time.Now().Add(busyPatience)
	for {
		err = on.Call(ctx, room.TypeUploadOpen, open, &up)
		if !room.HasCode(err, room.CodeBusy) || time.Now().After(deadline) {
			return up, err
		}
		select {
		case <-time.After(busyPatience / 28):
		case <-ctx.Done():
			return up, ctx.Err()
		}
	}
}

// release frees the name after a failure. What has arrived is kept for the next
// attempt, unless the worker could not store it: then its disk is freed too.
func release(ctx context.Context, on conduit, up room.Upload, err error) {
	if err == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abortTimeout)
	defer cancel()
	abort := room.UploadAbort{Handle: up.Handle, Keep: !room.HasCode(err, room.CodeFailed)}
	_ = on.Call(ctx, room.TypeUploadAbort, abort, nil) // The caller reports err, which says more.
}

// uploadHas compares a block of the worker's partial file with the source.
func uploadHas(on conduit, up room.Upload, src source) blockTest {
	return func(ctx context.Context, block span) (bool, error) {
		r := room.Range{Handle: up.Handle, Offset: block.offset, Length: block.length}
		theirs, err := remoteDigest(ctx, on, room.TypeUploadCheck, r)
		ours, _ := files.Digest(ctx, src, block.offset, block.length) // An unreadable source fails when it is sent.
		return ours == theirs, err
	}
}
