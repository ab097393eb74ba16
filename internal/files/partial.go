package files

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// A partial file holds the received bytes at their offsets, and nothing else.
// The format's version is in its name, so no other version's file is ever opened.
const partialPrefix, partialVersion, partialSuffix = ".sleap-rtc-", "v1-", ".part"

// IsPartial reports whether a name is that of a file which is still being received.
func IsPartial(name string) bool {
	return strings.HasPrefix(name, partialPrefix) && strings.HasSuffix(name, partialSuffix)
}

// Partial is a file that is being received. It lies hidden beside its
// destination until it is whole, and outlives a broken transfer.
type Partial struct {
	// Left is the length of what an earlier attempt left.
	Left int64

	tree    *Tree
	to      place
	name    string
	file    *os.File
	claim   *os.File // holds the lock, past file's closing and until the rename
	size    int64
	replace bool
	traits  room.Traits
	hasOld  bool // the destination existed at the start
	resumes bool // a later attempt would find it
	running runningDigest
}

// Receive opens the partial file of an upload or a download, and makes the folders above it.
// It refuses a file that will not fit.
func (t *Tree) Receive(open room.UploadOpen) (*Partial, error) {
	p, err := t.begin(open, "")
	if err != nil {
		return nil, err
	}
	if refusal := checkRoom(filepath.Dir(p.to.path), p.size-p.Left); refusal != nil {
		p.Close()
		return nil, refusal
	}
	return p, nil
}

// Put stores a small file in one step.
func (t *Tree) Put(ctx context.Context, put room.FilePut) (room.Stored, error) {
	size := int64(len(put.Data))
	// It is never resumed, so it need not share a partial file with anyone.
	p, err := t.begin(room.UploadOpen{Path: put.Path, Size: size, Replace: put.Replace, Traits: put.Traits}, rand.Text())
	if err == nil {
		defer p.Discard()
	}
	if (err != nil || p.hasOld) && t.Holds(ctx, put.Path, size, put.SHA256) {
		located, _, err := t.Locate(put.Path)
		return room.Stored{Path: located, Same: true}, err
	}
	if err != nil {
		return room.Stored{}, err
	}
	if err := p.Write(0, put.Data); err != nil {
		return room.Stored{}, err
	}
	return p.Commit(ctx, put.SHA256, put.Modified)
}

func (t *Tree) begin(open room.UploadOpen, salt string) (*Partial, error) {
	t.renaming.RLock()
	defer t.renaming.RUnlock()
	return resolveAnd(t, open.Path, func(to place) (*Partial, error) { return t.beginAt(to, open, salt) })
}

func (t *Tree) beginAt(to place, open room.UploadOpen, salt string) (_ *Partial, err error) {
	if open.Size < 0 {
		return nil, room.Errorf(room.CodeBadRequest, "a size cannot be negative")
	}
	p := &Partial{tree: t, to: to, size: open.Size, replace: open.Replace, traits: open.Traits}
	if old, err := to.root.Stat(to.rel); err == nil {
		if !old.Mode().IsRegular() {
			return nil, room.Errorf(room.CodeExists, "%s exists and is not a file", open.Path).WithHint("give another name")
		}
		p.hasOld = true
		p.traits.Private = p.traits.Private || traitsOf(old.Mode()).Private
	}
	if salt == "" {
		err = p.openResumable()
	} else {
		err = p.openNew(salt)
	}
	if err != nil {
		p.unlock()
		return nil, failure(open.Path, err)
	}
	return p, nil
}

// nameFor returns a name of fixed length, which fits wherever the destination's does.
func (p *Partial) nameFor(salt string) string {
	id := sha256.Sum256([]byte(salt + filepath.Base(p.to.rel)))
	return filepath.Join(filepath.Dir(p.to.rel), fmt.Sprintf("%s%s%x%s", partialPrefix, partialVersion, id[:12], partialSuffix))
}

func (p *Partial) openNew(salt string) (err error) {
	p.name = p.nameFor(salt)
	p.file, err = p.create(os.O_EXCL | syscall.O_NONBLOCK) // That saves the runtime four calls.
	return err
}

// errNotOurs is for a partial file whose owner could still read and change it after the rename.
var errNotOurs = errors.New("the partial file belongs to somebody else")

// openResumable leaves another user's partial file alone. It then takes a name that is
// this user's, and failing that one which nobody can guess, and no later attempt finds.
func (p *Partial) openResumable() error {
	for _, salt := range []string{"", fmt.Sprintf("user %d/", os.Geteuid())} {
		p.name = p.nameFor(salt)
		err := p.lock()
		if err == nil {
			p.resumes = true
			return p.openClaimed()
		}
		if !errors.Is(err, errNotOurs) {
			return err
		}
		p.unlock()
	}
	return p.openNew(rand.Text())
}

func (p *Partial) openClaimed() error {
	file, err := p.to.root.OpenFile(p.name, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	opened, _ := file.Stat() // Without either, the two are not the same.
	claimed, _ := p.claim.Stat()
	if !os.SameFile(opened, claimed) {
		_ = file.Close()
		return Busy(p.to.path)
	}
	p.file = file
	addTraits(p.file, p.traits) // An earlier attempt may have made it without them.
	return nil
}

// isOurs reports whether a file has one name, and the owner that a new file of ours gets.
// That is not always our user: NFS renames root, and a Windows share has one owner for all.
func (p *Partial) isOurs(info fs.FileInfo) bool {
	owner, names := ownership(info)
	if names > 1 {
		return false
	}
	if owner == os.Geteuid() {
		return true
	}
	name := p.nameFor(rand.Text())
	probe, err := p.to.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return false
	}
	made, err := probe.Stat()
	_ = probe.Close()
	_ = p.to.root.Remove(name)
	if err != nil {
		return false
	}
	ours, _ := ownership(made)
	return owner == ours
}

// create makes the folders only if they turn out to be missing.
func (p *Partial) create(flag int) (*os.File, error) {
	mode := withTraits(0o666, p.traits)
	if f, err := p.to.root.OpenFile(p.name, os.O_RDWR|os.O_CREATE|flag, mode); !missing(err) {
		return f, err
	}
	if err := p.to.root.MkdirAll(filepath.Dir(p.name), 0o777); err != nil {
		return nil, err
	}
	return p.to.root.OpenFile(p.name, os.O_RDWR|os.O_CREATE|flag, mode)
}

// lock keeps other processes from the partial file. One that still wrote to it
// after the rename would damage a file that has been checked.
func (p *Partial) lock() (err error) {
	root := p.to.root
	if left, err := root.Lstat(p.name); err == nil && !left.Mode().IsRegular() {
		return room.Errorf(room.CodeExists, "%s is in the way of %s", p.name, p.to.path).WithHint("remove it")
	} else if old, _ := root.Stat(p.to.rel); err == nil && os.SameFile(left, old) {
		// A crash in the middle of rename left the finished file with both names.
		if err := root.Remove(p.name); err != nil {
			return err
		}
	} else if err == nil && !p.isOurs(left) {
		return errNotOurs
	}
	p.claim, err = p.create(0)
	if err != nil {
		return err
	}
	taken := lockedElsewhere(p.claim)
	held, err := p.claim.Stat()
	if err != nil {
		return err
	}
	// The file may have been made or swapped since it was looked at.
	if !p.isOurs(held) {
		return errNotOurs
	}
	if named, _ := root.Lstat(p.name); taken || !os.SameFile(held, named) {
		return Busy(p.to.path)
	}
	p.Left = min(held.Size(), p.size)
	return nil
}

func (p *Partial) unlock() {
	if p.claim != nil {
		_ = p.claim.Close()
	}
}

// Busy is the refusal of a second transfer to one name.
func Busy(path string) error {
	return room.Errorf(room.CodeBusy, "another transfer to %s is under way", path).WithHint("wait for it, or give another name")
}

// Write stores data at an offset. It is safe for concurrent use.
func (p *Partial) Write(offset int64, data []byte) error {
	if offset < 0 || offset > p.size-int64(len(data)) {
		return room.Errorf(room.CodeBadRequest, "data arrived for beyond the %d bytes of %s", p.size, p.to.path)
	}
	if _, err := p.file.WriteAt(data, offset); err != nil {
		return failure(p.to.path, err)
	}
	p.running.add(offset, data)
	// The disk works while the rest arrives, so that Commit has little left to wait for.
	if stretch := (offset + int64(len(data))) / writebackEvery; stretch > offset/writebackEvery {
		startWriteback(p.file, (stretch-1)*writebackEvery, writebackEvery)
	}
	return nil
}

// Digest returns the SHA-256 of a range of what has been stored.
func (p *Partial) Digest(ctx context.Context, offset, length int64) (string, error) {
	return Digest(ctx, p.file, offset, length)
}

// Close keeps what has arrived, for the next attempt. On a drive that hangs, that happens once it answers.
func (p *Partial) Close() {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		p.close()
	}()
	_ = drive.Run(func() error {
		<-closed
		return nil
	}, p.to.path)
}

func (p *Partial) close() {
	info, err := p.file.Stat()
	if err == nil && info.Size() == 0 {
		p.Discard()
	}
	_ = p.file.Close()
	p.unlock()
}

// Discard removes what has arrived, unless the file has been closed.
func (p *Partial) Discard() {
	if p.file.Close() == nil {
		_ = p.to.root.Remove(p.name)
	}
	p.unlock()
}

// Commit checks what is on the disk against digest, and renames it into place.
// A file that is there already stays as it was on any failure.
func (p *Partial) Commit(ctx context.Context, digest string, modified int64) (room.Stored, error) {
	stored := room.Stored{Path: p.to.path}
	if err := p.verify(ctx, digest); err != nil {
		return stored, failure(p.to.path, err)
	}
	defer p.Discard()
	if old, err := p.to.root.Stat(p.to.rel); err == nil {
		if !p.replace {
			stored.Same = p.tree.Holds(ctx, p.to.path, p.size, digest)
			if stored.Same {
				return stored, nil
			}
			return stored, Exists(p.to.path)
		}
		_ = p.file.Chmod(withTraits(old.Mode(), p.traits)) // Some file systems have no modes.
	}
	// Flushing each of many small files would cost more than sending them.
	if p.size > room.MaxBundled || p.hasOld {
		if err := p.file.Sync(); err != nil {
			return stored, failure(p.to.path, err)
		}
		if err := p.tree.checkInSight(p.to); err != nil {
			return stored, failure(p.to.path, err)
		}
	}
	written, _ := p.file.Stat() // Without it there is only no stamp.
	err := p.file.Close()
	if err == nil {
		if modified != 0 {
			_ = p.to.root.Chtimes(p.name, time.Time{}, time.UnixMilli(modified)) // Nor do all keep times.
		}
		err = portable.Patiently(p.to.path, p.rename)
	}
	if portable.IsHeld(err) && p.resumes {
		return stored, room.Errorf(room.CodeBusy, "%s is open in another program", p.to.path).
			WithHint("close it there, and run the command again; what has arrived is kept")
	}
	if err != nil {
		_ = p.to.root.Remove(p.name)
		return stored, failure(p.to.path, err)
	}
	if now, err := p.to.root.Stat(p.to.rel); err == nil && os.SameFile(now, written) {
		stored.Stamp = changeStamp(now)
	}
	return stored, nil
}

// rename fails where it must not replace, if another writer has taken the name meanwhile.
// A file system that cannot rename so may have hard links. One with neither goes unguarded.
func (p *Partial) rename() error {
	if !p.replace {
		if renameIfVacant(p.to, filepath.Base(p.name)) {
			return nil
		}
		if err := p.to.root.Link(p.name, p.to.rel); err == nil {
			return p.to.root.Remove(p.name)
		} else if errors.Is(err, os.ErrExist) {
			return Exists(p.to.path)
		}
	}
	return p.to.root.Rename(p.name, p.to.rel)
}

func (p *Partial) verify(ctx context.Context, digest string) error {
	info, err := p.file.Stat()
	if err == nil && info.Size() > p.size {
		err = p.file.Truncate(p.size)
	}
	if err != nil {
		return err
	}
	got, err := p.running.finish(ctx, p.file, p.size)
	if err == nil && (got != digest || info.Size() < p.size) {
		return room.Errorf(room.CodeFailed, "what arrived for %s does not have the source's SHA-256", p.to.path).
			WithHint("run the command again once nothing is writing to either file")
	}
	return err
}

// Exists is the refusal to replace a file.
func Exists(path string) error {
	return room.Errorf(room.CodeExists, "%s exists and has other content", path).WithHint("add --force to replace it")
}
