package transfer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Get downloads a file or folder, so that it is called local. It skips and
// resumes as [Put] does. Nothing that the worker names lands outside local.
func Get(ctx context.Context, c *client.Client, remote, local string, how Options) (Moved, error) {
	m := &mover{Options: how, client: c, lanes: newLanes(ctx, c), moved: Moved{Path: local}}
	defer m.lanes.close()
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

var blocks = sync.Pool{New: func() any { return new([blockSize]byte) }}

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
	return d.mover.file(ctx, it, func(link *room.Link, t *tally) (bool, error) {
		if old == nil && it.Size <= room.MaxPut {
			return false, d.whole(ctx, link, t)
		}
		digest, stop := inBackground(ctx, func(ctx context.Context) (string, error) {
			return remoteDigest(ctx, link, room.TypeFileHash, room.Range{Path: d.remote, Length: it.Size})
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
		return false, d.inBlocks(ctx, link, t, digest)
	})
}

func (d download) whole(ctx context.Context, link lane, t *tally) error {
	data := make([]byte, d.file.Size)
	if err := fetch(ctx, d.mover.client, link, d.remote, d.file, 0, data); err != nil {
		return err
	}
	t.add(d.file.Size, true)
	_, err := d.tree.Put(ctx, room.FilePut{Path: d.local, Data: data, SHA256: files.Sum(data), Modified: d.file.Modified})
	return err
}

func (d download) inBlocks(ctx context.Context, link lane, t *tally, digest func() (string, error)) error {
	partial, err := d.tree.Begin(d.local, d.file.Size, d.mover.Force)
	if err != nil {
		return err
	}
	defer partial.Close()
	if err := d.mover.lanes.spread(ctx, link, d.file.Size, func(ctx context.Context, on lane, offset, length int64) error {
		sent, err := d.block(ctx, on, partial, offset, length)
		if err == nil {
			t.add(length, sent)
		}
		return err
	}); err != nil {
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

func (d download) block(ctx context.Context, on lane, partial *files.Partial, offset, length int64) (sent bool, err error) {
	if offset+length <= partial.Left {
		theirs, err := remoteDigest(ctx, on, room.TypeFileHash, room.Range{Path: d.remote, Offset: offset, Length: length})
		if ours, _ := partial.Digest(ctx, offset, length); err != nil || ours == theirs { // What cannot be read is fetched anew.
			return false, err
		}
	}
	buf := blocks.Get().(*[blockSize]byte)
	defer blocks.Put(buf)
	if err := fetch(ctx, d.mover.client, on, d.remote, d.file, offset, buf[:length]); err != nil {
		return true, err
	}
	if err = partial.Write(offset, buf[:length]); err != nil {
		err = unstored{err}
	}
	return true, err
}
