package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Get downloads a file or folder, so that it is called local. It skips and
// resumes as [Put] does. Nothing that the worker names lands outside local.
func Get(ctx context.Context, c *client.Client, remote, local string, how Options) (Moved, error) {
	local = files.Respell(local)
	if !c.Info().Native {
		// Such a worker's refusal has the reason.
		return Moved{Path: local}, c.Call(ctx, room.TypeFileGet, room.Range{Path: remote}, nil)
	}
	// The request goes out while newMover waits for the welcome, which saves a round trip.
	awaitTop, stop := inBackground(ctx, func(ctx context.Context) (top room.StatReply, err error) {
		err = c.Call(ctx, room.TypeStat, room.StatRequest{Path: remote, Details: true}, &top)
		return top, err
	})
	defer stop()
	m, err := newMover(ctx, c, local, how)
	if err != nil {
		return m.moved, err
	}
	top, err := awaitTop()
	if err != nil {
		return m.moved, err
	}
	if how.Accept != nil && !how.Accept(".", top.Entry) {
		return m.moved, fmt.Errorf("%s is not the kind of file or folder that was expected", remote)
	}
	all := &contents{files: []item{{Entry: top.Entry, rel: "."}}}
	if top.Dir {
		prepareStreams(ctx, c)
		all, err = walk(ctx, top.Entry, remoteLister(c, remote))
		if err != nil {
			return m.moved, err
		}
		m.keepAccepted(all)
	}
	tree, name, err := m.openDestination(local, top.Entry)
	if err != nil {
		return m.moved, err
	}
	defer tree.Close()
	if top.Dir || how.Within != "" {
		all.spareHome(tree.WorkingDir(), name)
	}
	m.openRecord(top.Entry, local, remote)
	return m.run(ctx, all, downloader{mover: m, tree: tree, remote: remote, top: name})
}

func (m *mover) keepAccepted(all *contents) {
	if m.Accept == nil {
		return
	}
	all.folders = slices.DeleteFunc(all.folders, func(dir folder) bool { return !m.Accept(dir.rel, dir.Entry) })
	all.files = slices.DeleteFunc(all.files, func(it item) bool {
		if m.Accept(it.rel, it.Entry) {
			return false
		}
		m.moved.Omitted = append(m.moved.Omitted, it.rel)
		return true
	})
}

// openDestination returns the folder that a download cannot leave, and the path of local in it.
func (m *mover) openDestination(local string, top room.Entry) (tree *files.Tree, name string, err error) {
	dir := filepath.Dir(local)
	if m.Within != "" {
		dir = files.Respell(m.Within)
	} else if top.Dir {
		dir = local
	}
	if why := portable.NameFault(strings.Trim(filepath.Base(local), `\`)); why != "" && top.Dir {
		return nil, "", files.BadName(filepath.Base(local), why)
	}
	if name, err = filepath.Rel(dir, local); err != nil {
		return nil, "", err
	}
	if err := makeTop(dir, name == "." && top.Private); err != nil {
		return nil, "", fmt.Errorf("cannot make the folder for %s: %w", local, err)
	}
	tree, err = files.Open(dir)
	return tree, name, err
}

func makeTop(dir string, private bool) error {
	if !private {
		return os.MkdirAll(dir, 0o777)
	}
	if err := os.MkdirAll(filepath.Dir(filepath.Clean(dir)), 0o777); err != nil {
		return err
	}
	return os.MkdirAll(dir, 0o700)
}

// downloader is the destination of a Get.
type downloader struct {
	*mover
	tree   *files.Tree
	remote string
	// top is the transfer's top in the tree.
	top string
}

func (d downloader) local(rel string) string { return filepath.Join(d.top, rel) }

func (downloader) stamps(from, to string) (local, remote string) { return to, from }

func (d downloader) exists(_ context.Context, rel string) bool {
	_, err := d.tree.Stat(d.local(rel))
	return err == nil
}

func (d downloader) list(_ context.Context, rel string, _ int) (room.ListReply, error) {
	return d.tree.ListAll(d.local(rel))
}

func (d downloader) makeFolder(_ context.Context, it item) error {
	_, err := d.tree.MakeFolder(room.FileTraits{Path: d.local(it.rel), Traits: it.Traits})
	return d.explain(it, err)
}

// explain replaces the words about mounts, which a download has none of.
func (d downloader) explain(it item, err error) error {
	if !room.HasCode(err, room.CodeNotAllowed) {
		return err
	}
	const format = "cannot write %s: it is a link that leads out of %s, or is closed to you"
	return room.Errorf(room.CodeNotAllowed, format, d.local(it.rel), d.tree.WorkingDir()).WithHint("give another destination")
}

func (d downloader) move(ctx context.Context, it item) error {
	from := remoteFile{path: remotePath(d.remote, it.rel), was: it.Entry}
	old, err := d.tree.Describe(room.StatRequest{Path: d.local(it.rel), Details: true})
	if err != nil && !room.HasCode(err, room.CodeNotFound) {
		return d.explain(it, err)
	}
	if it.Size < 0 {
		return fmt.Errorf("the worker gave %s a negative size", from.path)
	}
	hasOld := err == nil && !old.Dir
	return d.file(ctx, d, it, func(on conduit, t *tally) (room.Stored, error) {
		if hasOld && d.record.confirms(it.rel, old.Stamp, it.Stamp) {
			return room.Stored{Same: true}, nil
		}
		if !hasOld && it.Size <= room.MaxPut {
			return d.getWhole(ctx, on, it, from, t)
		}
		on.PrepareStreams()
		digest, stop := inBackground(ctx, func(ctx context.Context) (string, error) {
			return remoteDigest(ctx, on, room.TypeFileHash, room.Range{Path: from.path, Length: it.Size})
		})
		defer stop()
		if hasOld {
			if stored, err := d.alreadyHere(ctx, it, old, digest); err != nil || stored.Same {
				return stored, err
			}
		}
		return d.getBlocks(ctx, on, it, from, t, digest)
	})
}

// alreadyHere compares by content, and refuses early what could not be replaced.
func (d downloader) alreadyHere(
	ctx context.Context, it item, old room.StatReply, digest func() (string, error),
) (room.Stored, error) {
	if old.Size == it.Size {
		defer d.startChecking()()
		ours := d.tree.DigestOf(ctx, old.Path, it.Size)
		theirs, err := digest()
		if err != nil {
			return room.Stored{}, err
		}
		if ours != "" && ours == theirs {
			return d.sameFile(old, it.Traits, d.tree.AddTraits)
		}
	}
	if !d.Force {
		return room.Stored{}, files.Exists(old.Path)
	}
	return room.Stored{}, nil
}

func (d downloader) getWhole(ctx context.Context, on conduit, it item, from remoteFile, t *tally) (room.Stored, error) {
	data := make([]byte, it.Size)
	if err := on.fetch(ctx, from, 0, data); err != nil {
		return room.Stored{}, err
	}
	t.sent(it.Size)
	return d.storeSmall(ctx, it, data, files.Sum(data))
}

func (d downloader) storeSmall(ctx context.Context, it item, data []byte, digest string) (room.Stored, error) {
	put := room.FilePut{
		Path:     d.local(it.rel),
		Data:     data,
		SHA256:   digest,
		Modified: it.Modified,
		Replace:  d.Force,
		Traits:   it.Traits,
	}
	return d.tree.Put(ctx, put)
}

func (d downloader) getBlocks(
	ctx context.Context, on conduit, it item, from remoteFile, t *tally, digest func() (string, error),
) (room.Stored, error) {
	partial, err := d.tree.Receive(room.UploadOpen{Path: d.local(it.rel), Size: it.Size, Replace: d.Force, Traits: it.Traits})
	if err != nil {
		return room.Stored{}, err
	}
	defer partial.Close()
	missing, err := missingSpans(ctx, it.Size, partial.Left, t, partialHas(on, from, partial))
	if err == nil {
		err = d.fill(ctx, on, it, from, partial, missing, t)
	}
	if errors.As(err, new(unstored)) {
		partial.Discard()
	}
	if err != nil {
		return room.Stored{}, err
	}
	whole, err := digest()
	if err != nil {
		return room.Stored{}, err
	}
	return partial.Commit(ctx, whole, it.Modified)
}

// fill takes the missing spans from the file that is to be replaced, and the rest from the worker.
func (d downloader) fill(
	ctx context.Context, on conduit, it item, from remoteFile, to *files.Partial, missing []span, t *tally,
) error {
	store := func(offset int64, data []byte) error {
		if err := to.Write(offset, data); err != nil {
			return unstored{err}
		}
		t.sent(int64(len(data)))
		return nil
	}
	receive := func(ctx context.Context, spans []span) error {
		return eachSpan(ctx, spans, func(ctx context.Context, s span) error { return on.receive(ctx, from, s, chunkedBlocks, store) })
	}
	if !d.canSync() || it.Size <= room.MaxPut || len(missing) == 0 {
		return receive(ctx, missing)
	}
	basis, err := d.tree.OpenFile(d.local(it.rel))
	if err != nil {
		return receive(ctx, missing)
	}
	defer func() { _ = basis.Close() }()
	endChecking := d.startChecking()
	ours, theirs, err := on.compareChunks(ctx, basis, from.path, it.Size)
	endChecking()
	if err != nil {
		return err
	}
	toFetch, toCopy := splitSteps(planPatch(missing, theirs, ours))
	both, running := errgroup.WithContext(ctx)
	both.Go(func() error { return receive(running, toFetch) })
	both.Go(func() error { return copySteps(running, basis, toCopy, to, t) })
	return cmp.Or(both.Wait(), ctx.Err())
}

// unstored is a failure of our own disk, which is then freed of the partial file.
type unstored struct{ error }

func (u unstored) Unwrap() error { return u.error }

// partialHas compares a block of the partial file with the worker's file.
func partialHas(on conduit, from remoteFile, partial *files.Partial) blockTest {
	return func(ctx context.Context, block span) (bool, error) {
		r := room.Range{Path: from.path, Offset: block.offset, Length: block.length}
		theirs, err := remoteDigest(ctx, on, room.TypeFileHash, r)
		ours, _ := partial.Digest(ctx, block.offset, block.length) // What cannot be read is fetched anew.
		return ours == theirs, err
	}
}
