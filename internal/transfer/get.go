package transfer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Get downloads a file or folder, so that it is called local. It skips and
// resumes as [Put] does. Nothing that the worker names lands outside local.
func Get(ctx context.Context, c *client.Client, remote, local string, how Options) (Moved, error) {
	m := &mover{Options: how, client: c, moved: Moved{Path: local}}
	if !c.Info().Native {
		// Such a worker's refusal has the reason.
		return m.moved, c.Call(ctx, room.TypeFileGet, room.Range{Path: remote}, nil)
	}
	top, err := c.Stat(ctx, remote)
	if err != nil {
		return m.moved, err
	}
	items, dir, name := []item{{top.Entry, "."}}, filepath.Dir(local), filepath.Base(local)
	if top.Dir {
		dir, name = local, "."
		if items, err = walk(func(rel string) (room.ListReply, error) { return c.List(ctx, remote+"/"+rel) }); err != nil {
			return m.moved, err
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return m.moved, fmt.Errorf("cannot make the folder for %s: %w", local, err)
	}
	tree, err := files.Open([]room.Mount{{Path: dir}}, "", nil)
	if err != nil {
		return m.moved, err
	}
	defer tree.Close()
	return m.run(ctx, items, destination{
		move: func(ctx context.Context, it item) error {
			d := download{mover: m, tree: tree, file: it.Entry, remote: remote + "/" + it.rel, local: filepath.Join(name, it.rel)}
			if it.rel == "." {
				d.remote = remote
			}
			return d.move(ctx, it)
		},
		exists: func(rel string) bool { _, err := tree.Stat(rel); return err == nil },
		list:   func(rel string) (room.ListReply, error) { return client.AllPages(rel, tree.List) },
	})
}

// download is one file of a Get.
type download struct {
	mover         *mover
	tree          *files.Tree
	file          room.Entry
	remote, local string
}

func (d download) move(ctx context.Context, it item) error {
	located, old, err := d.tree.Locate(d.local)
	switch {
	case room.HasCode(err, room.CodeNotAllowed):
		return room.Errorf(room.CodeNotAllowed, "cannot write %s: it is a link that leads out of %s, or is closed to you", d.local, d.tree.WorkingDir()).
			WithHint("give another destination")
	case err != nil:
		return err
	case it.Dir:
		_, err = d.tree.Mkdir(d.local)
		return err
	case it.Size < 0:
		return fmt.Errorf("the worker gave %s a negative size", d.remote)
	}
	return d.mover.file(ctx, it, func(on conduit, t *tally) (bool, error) {
		if old == nil && it.Size <= room.MaxPut {
			return false, d.whole(ctx, on, t)
		}
		on.PrepareStreams()
		digest, stop := inBackground(ctx, func(ctx context.Context) (string, error) {
			return remoteDigest(ctx, on, room.TypeFileHash, room.Range{Path: d.remote, Length: it.Size})
		})
		defer stop()
		if old != nil && old.Size() == it.Size {
			if theirs, err := digest(); err != nil || d.tree.Holds(ctx, d.local, it.Size, theirs) {
				return true, err
			}
		}
		if old != nil && !old.IsDir() && !d.mover.Force {
			return false, files.Exists(located)
		}
		return false, d.inBlocks(ctx, on, t, digest)
	})
}

func (d download) whole(ctx context.Context, on conduit, t *tally) error {
	data := make([]byte, d.file.Size)
	if err := on.fetch(ctx, remoteFile{d.remote, d.file}, 0, data); err != nil {
		return err
	}
	t.add(d.file.Size, true)
	_, err := d.tree.Put(ctx, room.FilePut{Path: d.local, Data: data, SHA256: files.Sum(data), Modified: d.file.Modified})
	return err
}

func (d download) inBlocks(ctx context.Context, on conduit, t *tally, digest func() (string, error)) error {
	partial, err := d.tree.Begin(d.local, d.file.Size, d.mover.Force)
	if err != nil {
		return err
	}
	defer partial.Close()
	store := func(offset int64, data []byte) error {
		if err := partial.Write(offset, data); err != nil {
			return unstored{err}
		}
		t.add(int64(len(data)), true)
		return nil
	}
	missing, err := missingSpans(ctx, d.file.Size, partial.Left, t, d.partialHas(on, partial))
	if err == nil {
		err = eachSpan(ctx, missing, func(ctx context.Context, s span) error {
			return on.receive(ctx, remoteFile{d.remote, d.file}, s, chunkedBlocks, store)
		})
	}
	if err != nil {
		if errors.As(err, new(unstored)) {
			partial.Discard()
		}
		return err
	}
	whole, err := digest()
	if err == nil {
		_, err = partial.Commit(ctx, whole, d.file.Modified)
	}
	return err
}

// unstored is a failure of our own disk, which is then freed of the partial file.
type unstored struct{ error }

func (u unstored) Unwrap() error { return u.error }

// partialHas compares a block of the partial file with the worker's file.
func (d download) partialHas(on conduit, partial *files.Partial) blockTest {
	return func(ctx context.Context, block span) (bool, error) {
		r := room.Range{Path: d.remote, Offset: block.offset, Length: block.length}
		theirs, err := remoteDigest(ctx, on, room.TypeFileHash, r)
		ours, _ := partial.Digest(ctx, block.offset, block.length) // What cannot be read is fetched anew.
		return ours == theirs, err
	}
}
