package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Put uploads a file or folder, so that it is called remote. It skips files that
// are identical, and resumes after an outage and from an earlier run.
func Put(ctx context.Context, c *client.Client, local, remote string, how Options) (Moved, error) {
	m := &mover{Options: how, client: c, moved: Moved{Path: remote}}
	items, err := m.localItems(local)
	if err != nil {
		return m.moved, err
	}
	there := func(rel string) string {
		if rel == "." {
			return remote
		}
		return remote + "/" + rel
	}
	// Nothing can be identical in a folder that is new, which saves a round trip per file.
	if len(items) > 1 {
		_, err := c.Stat(ctx, remote)
		m.fresh = room.HasCode(err, room.CodeNotFound)
	}
	moved, err := m.run(ctx, items, destination{
		move: func(ctx context.Context, it item) error {
			return m.put(ctx, it, filepath.Join(local, it.rel), there(it.rel))
		},
		exists: func(rel string) bool { _, err := c.Stat(ctx, there(rel)); return err == nil },
		list:   func(rel string) (room.ListReply, error) { return c.List(ctx, there(rel)) },
	})
	if err == nil && len(items) > 0 && items[0].rel != "." {
		if top, err := c.Stat(ctx, remote); err == nil {
			moved.Path = top.Path
		}
	}
	return moved, err
}

func (m *mover) localItems(local string) ([]item, error) {
	info, err := os.Stat(local)
	switch {
	case err != nil:
		return nil, unreadable(local, err)
	case info.Mode().IsRegular():
		return []item{{room.Entry{Size: info.Size()}, "."}}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("%s is neither a file nor a folder", local)
	}
	tree, err := files.Open([]room.Mount{{Path: local}}, "", nil)
	if err != nil {
		return nil, err
	}
	defer tree.Close()
	return walk(func(rel string) (room.ListReply, error) {
		folder, err := client.AllPages(rel, tree.List)
		if all, _ := os.ReadDir(folder.Path); len(all) != len(folder.Entries) {
			for _, e := range all {
				if _, err := tree.Stat(path.Join(rel, e.Name())); err != nil || e.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0 {
					m.moved.Omitted = append(m.moved.Omitted, filepath.Join(local, rel, e.Name()))
				}
			}
		}
		// JSON would turn all such names into the same one.
		if i := slices.IndexFunc(folder.Entries, func(e room.Entry) bool { return !utf8.ValidString(e.Name) }); i >= 0 {
			err = fmt.Errorf("the name %q in %s is not UTF-8; rename it", folder.Entries[i].Name, folder.Path)
		}
		return folder, err
	})
}

func unreadable(local string, err error) error {
	var failed *fs.PathError
	if errors.As(err, &failed) {
		err = failed.Err
	}
	return fmt.Errorf("cannot read %s: %w", local, err)
}

// source is a local file on its way to the worker.
type source struct {
	*os.File
	info fs.FileInfo
	open room.UploadOpen
}

func (m *mover) put(ctx context.Context, it item, local, remote string) error {
	if it.Dir {
		return m.client.Call(ctx, room.TypeMkdir, room.PathRequest{Path: remote}, nil)
	}
	f, err := os.Open(local)
	if err != nil {
		return unreadable(local, err)
	}
	defer func() { _ = f.Close() }()
	src := source{File: f}
	if src.info, err = f.Stat(); err != nil {
		return unreadable(local, err)
	}
	src.open = room.UploadOpen{Path: remote, Size: src.info.Size(), Replace: m.Force}
	send := m.putBlocks
	switch {
	case !m.client.Info().Native:
		send = m.putInOrder
	case src.open.Size <= room.MaxPut:
		send = m.putWhole
	}
	return m.file(ctx, it, func(on conduit, t *tally) (bool, error) {
		stored, err := send(ctx, on, src, t)
		if err == nil && it.rel == "." {
			m.moved.Path = stored.Path
		}
		return stored.Same, err
	})
}

// unchanged fails if the file has been written to, replaced or removed.
func (s source) unchanged() error {
	now, err := os.Stat(s.Name())
	if err != nil {
		return unreadable(s.Name(), err)
	}
	if now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime()) {
		return errChanged(s.Name())
	}
	return nil
}

func (m *mover) putWhole(ctx context.Context, on conduit, src source, t *tally) (stored room.Stored, err error) {
	data := make([]byte, src.open.Size)
	_, err = src.ReadAt(data, 0)
	if err := cmp.Or(src.unchanged(), err); err != nil {
		return stored, err
	}
	put := room.FilePut{Path: src.open.Path, Data: data, SHA256: files.Sum(data), Modified: src.info.ModTime().UnixMilli(), Replace: m.Force}
	if !m.fresh {
		if stored, err = alreadyThere(ctx, on, src.open, func() (string, error) { return put.SHA256, nil }); err != nil || stored.Same {
			return stored, err
		}
	}
	if err = on.Call(ctx, room.TypeFilePut, put, &stored); err == nil {
		t.add(src.open.Size, true)
	}
	return stored, err
}

// putInOrder is for a Python worker, which has no offsets.
func (m *mover) putInOrder(ctx context.Context, _ conduit, src source, t *tally) (room.Stored, error) {
	stored, err := Upload(ctx, m.client, io.TeeReader(src, t), src.open, 0)
	return stored, cmp.Or(err, src.unchanged())
}

func (t *tally) Write(data []byte) (int, error) {
	t.add(int64(len(data)), true)
	return len(data), nil
}

func (m *mover) putBlocks(ctx context.Context, on conduit, src source, t *tally) (stored room.Stored, err error) {
	on.PrepareStreams()
	digest, stop := inBackground(ctx, func(ctx context.Context) (string, error) { return files.Digest(ctx, src, 0, src.open.Size) })
	defer stop()
	if stored, err = alreadyThere(ctx, on, src.open, digest); err != nil || stored.Same {
		return stored, err
	}
	up, err := openUpload(ctx, on, src.open)
	if err != nil {
		return stored, err
	}
	defer func() { release(ctx, on, up, err) }()
	missing, err := missingSpans(ctx, src.open.Size, up.Partial, t, uploadHas(on, up, src))
	if err == nil {
		err = eachSpan(ctx, missing, func(ctx context.Context, s span) error { return on.send(ctx, src, up.Handle, s, t) })
	}
	if err != nil {
		return stored, err
	}
	commit := room.UploadCommit{Handle: up.Handle, Modified: src.info.ModTime().UnixMilli()}
	if commit.SHA256, err = digest(); err != nil {
		return stored, unreadable(src.Name(), err)
	}
	if err = src.unchanged(); err == nil {
		err = on.Call(ctx, room.TypeUploadCommit, commit, &stored)
	}
	return stored, err
}

// alreadyThere compares by content, and refuses early what could not be replaced.
func alreadyThere(ctx context.Context, on conduit, open room.UploadOpen, digest func() (string, error)) (room.Stored, error) {
	var old room.StatReply
	if err := on.Call(ctx, room.TypeStat, room.PathRequest{Path: open.Path}, &old); room.HasCode(err, room.CodeNotFound) || old.Dir {
		return room.Stored{}, nil
	} else if err != nil {
		return room.Stored{}, err
	}
	if old.Size == open.Size {
		theirs, err := remoteDigest(ctx, on, room.TypeFileHash, room.Range{Path: open.Path, Length: open.Size})
		if ours, _ := digest(); err != nil || ours == theirs { // An unreadable source fails again below.
			return room.Stored{Path: old.Path, Same: err == nil}, err
		}
	}
	if !open.Replace {
		return room.Stored{}, files.Exists(old.Path)
	}
	return room.Stored{}, nil
}

func openUpload(ctx context.Context, on conduit, open room.UploadOpen) (up room.Upload, err error) {
	for deadline := time.Now().Add(busyPatience); ; {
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
	_ = on.Call(ctx, room.TypeUploadAbort, room.UploadAbort{Handle: up.Handle, Keep: !room.HasCode(err, room.CodeFailed)}, nil) // err says more.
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
