// Package files confines file access to a set of folders. A worker serves its
// mounts through a [Tree], and a client writes its downloads through one, so a
// path from the other side cannot lead anywhere else.
package files

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Tree is a set of mounts. Its errors are of type [*room.Error].
type Tree struct {
	mounts  []room.Mount
	held    []*mounted
	dir     string
	private *privateSet
	paged   paged
	// given holds the mounts and the working directory as they were named, symlinks and all.
	given  []string
	routes lastSeen[route]
	// expected is nil unless [Tree.Expect] has been called.
	expected *drive.Expected
	// managing lets one move or removal run at a time, so that none undoes another's checks.
	managing sync.Mutex
	// renaming is held for reading from the check of a path until something is made there.
	// A move cannot put a symlink in its way meanwhile. Both locks are given back when a drive turns out to hang.
	renaming sync.RWMutex
	observer atomic.Pointer[func(path string)]
	// alone says that one command has the tree to itself, so that a drive which hangs holds up nobody else.
	alone bool
	// maxFolder is lowered by tests.
	maxFolder int
}

// Open opens one folder for a single command on this machine.
func Open(dir string) (*Tree, error) {
	t, err := OpenServed([]room.Mount{{Path: dir}}, "", Private{})
	if err == nil {
		t.alone = true
	}
	return t, err
}

// OpenServed opens the mounts for others. Relative paths start from workingDir, which is served
// too, or else from the first mount. Nothing that is private is ever served.
func OpenServed(mounts []room.Mount, workingDir string, private Private) (*Tree, error) {
	t := &Tree{maxFolder: maxFolder, private: newPrivateSet(private)}
	if workingDir != "" {
		mounts = append(slices.Clone(mounts), room.Mount{Path: workingDir})
	}
	for i, m := range mounts {
		working := workingDir != "" && i == len(mounts)-1
		dir, err := t.mount(m, working)
		if err != nil {
			t.Close()
			if errors.Is(err, drive.ErrHung) {
				return nil, err
			}
			return nil, fault.New(fault.Usage, "cannot use the folder %s: %w", m.Path, cause(err)).
				Hint("make it, or name another")
		}
		if i == 0 || working {
			t.dir = dir
		}
	}
	// From now on it is known which names these need, even if their drives hang.
	t.mountRoutes()
	t.private.routes()
	return t, nil
}

func (t *Tree) mount(m room.Mount, unlessInside bool) (string, error) {
	given, err := filepath.Abs(m.Path)
	if err != nil {
		return "", err
	}
	t.given = append(t.given, given)
	held, err := drive.Do(context.Background(), func() (*mounted, error) { return openMounted(given) }, given)
	if err != nil {
		return "", err
	}
	dir := held.path
	if slices.ContainsFunc(t.mounts, func(o room.Mount) bool { return o.Path == dir || (unlessInside && within(o.Path, dir)) }) {
		held.close()
		return dir, nil
	}
	t.mounts = append(t.mounts, room.Mount{Label: cmp.Or(m.Label, filepath.Base(dir)), Path: dir})
	t.held = append(t.held, held)
	return dir, nil
}

// Close releases the mounts.
func (t *Tree) Close() {
	t.paged.set("", nil)
	for _, m := range t.held {
		m.close()
	}
}

// Mounts returns the mounts, with their real paths.
func (t *Tree) Mounts() []room.Mount { return slices.Clone(t.mounts) }

// WorkingDir returns the real path of the working directory.
func (t *Tree) WorkingDir() string { return t.dir }

// Observe has observe called with the real path of all that is asked for, before it is looked at.
func (t *Tree) Observe(observe func(path string)) { t.observer.Store(&observe) }

// place is a path that may be served. It is opened only through its root, so a
// link that appears after the check cannot lead out either.
type place struct {
	root      *os.Root
	rel, path string
}

func (t *Tree) absolute(given string) (string, error) {
	if len(given) > maxPath || strings.ContainsRune(given, 0) {
		return "", room.Errorf(room.CodeBadRequest, "a path has at most %d bytes, and no NUL", maxPath)
	}
	if err := checkNames(given); err != nil {
		return "", err
	}
	if filepath.IsAbs(given) {
		return filepath.Clean(given), nil
	}
	return filepath.Join(t.dir, given), nil
}

// checkNames refuses a path with a name that this system would reject, or take for a device, a stream or another name.
func checkNames(path string) error {
	if !portable.Windows {
		return nil
	}
	if filepath.IsAbs(path) {
		path = path[len(filepath.VolumeName(path)):]
	}
	for name := range strings.SplitSeq(filepath.ToSlash(path), "/") {
		if why := portable.NameFault(name); why != "" {
			return BadName(name, why)
		}
	}
	return nil
}

// BadName is the refusal of a name that the receiver's system does not take.
func BadName(name, why string) error {
	return room.Errorf(room.CodeBadRequest, "%s cannot be the name of a file: %s", name, why).
		WithHint("rename it, or put or get it alone under another name")
}

func (t *Tree) resolve(given string) (place, error) {
	return resolveAnd(t, given, func(p place) (place, error) { return p, nil })
}

// resolveAnd calls use with the place of a path. One guard covers both, as each costs a goroutine.
func resolveAnd[T any](t *Tree, given string, use func(place) (T, error)) (T, error) {
	var none T
	abs, err := t.absolute(given)
	if err != nil {
		return none, err
	}
	// Windows signs in to whatever server a path names, so a peer may name only the shares of the mounts.
	if strings.HasPrefix(filepath.VolumeName(abs), `\\`) && !t.hasVolumeOf(abs) {
		return none, errOutside(given)
	}
	result, err := guarded(t, func() (T, error) {
		p, err := t.follow(given, Respell(abs))
		if err != nil {
			return none, err
		}
		return use(p)
	}, abs)
	if errors.Is(err, drive.ErrHung) && !t.names(abs) {
		return none, errOutside(given)
	}
	return result, err
}

func (t *Tree) hasVolumeOf(abs string) bool {
	same := func(dir string) bool { return strings.EqualFold(filepath.VolumeName(dir), filepath.VolumeName(abs)) }
	return slices.ContainsFunc(t.given, same) || slices.ContainsFunc(t.mounts, func(m room.Mount) bool { return same(m.Path) })
}

func (t *Tree) follow(given, abs string) (place, error) {
	path, err := followLinks(abs)
	if t.isPrivate(abs) || t.isPrivate(path) || t.private.hasAlias(path) {
		return place{}, errPrivate(given)
	}
	for i, m := range t.mounts {
		switch {
		case err == nil && within(m.Path, path):
			root, err := t.held[i].current()
			if err == nil {
				err = t.expected.Check(path)
			}
			if err != nil {
				return place{}, failure(given, err)
			}
			if observe := t.observer.Load(); observe != nil {
				(*observe)(path)
			}
			rel, _ := filepath.Rel(m.Path, path) // Both are absolute.
			return place{root, cmp.Or(rel, "."), path}, nil
		case portable.IsNameTooLong(err) && within(m.Path, abs):
			return place{}, failure(given, err)
		case portable.IsDisconnected(err) && within(m.Path, abs):
			return place{}, room.Errorf(room.CodeFailed, "the drive of %s has failed: %v", abs, cause(err)).
				WithHint("have it mounted again; the worker needs no restart")
		}
	}
	return place{}, errOutside(given)
}

// errOutside is one answer for several causes, so that it tells nothing of what is outside.
func errOutside(given string) error {
	return room.Errorf(room.CodeNotAllowed, "%s is outside the mounts, or cannot be reached inside them", given).
		WithHint("`sleap-rtc client` lists the mounts; the worker's --mount adds one")
}

// followLinks returns the real path of something that need not exist yet.
func followLinks(abs string) (string, error) {
	found, err := drive.Nearest(abs)
	if err != nil {
		return "", err
	}
	dir, err := portable.RealPath(found)
	if err != nil {
		return "", err
	}
	return filepath.Join(dir, abs[len(found):]), nil
}

func missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func within(dir, path string) bool {
	if runtime.GOOS != "linux" {
		dir, path = strings.ToLower(dir), strings.ToLower(path)
	}
	const slash = string(filepath.Separator)
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, slash)+slash)
}

func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

func fileInTheWay(path string) error {
	return room.Errorf(room.CodeNotFound, "%s: a file stands where a folder is needed", path)
}

// failure turns an error of the file system into one for a peer.
func failure(path string, err error) error {
	var known *room.Error
	switch {
	case err == nil, errors.As(err, &known):
		return err
	case errors.Is(err, fs.ErrNotExist):
		return room.Errorf(room.CodeNotFound, "%s does not exist", path).
			WithHint("`sleap-rtc ls` shows the worker's files")
	case errors.Is(err, syscall.ENOTDIR):
		return fileInTheWay(path)
	case errors.Is(err, fs.ErrPermission):
		return room.Errorf(room.CodeNotAllowed, "%s: permission denied", path)
	case portable.IsHeld(err):
		return room.Errorf(room.CodeFailed, "%s is open in another program", path).
			WithHint("close it there, and run the command again")
	case portable.IsFull(err):
		return room.Errorf(room.CodeFailed, "%s: the disk is full", path).WithHint("free some space and run the command again")
	}
	return room.Errorf(room.CodeFailed, "%s: %v", path, cause(err))
}

// Locate returns the real path for a peer's path. The info is nil if nothing is there.
func (t *Tree) Locate(path string) (string, fs.FileInfo, error) {
	p, err := t.resolve(path)
	if err != nil {
		return "", nil, err
	}
	info, err := drive.Do(context.Background(), func() (fs.FileInfo, error) { return p.root.Stat(p.rel) }, p.path)
	if missing(err) {
		return p.path, nil, nil
	}
	return p.path, info, failure(path, err)
}

// MakeFolder makes a folder with its traits, and those above it. A folder that exists keeps its mode.
func (t *Tree) MakeFolder(request room.FileTraits) (room.StatReply, error) {
	t.renaming.RLock()
	defer t.renaming.RUnlock()
	p, err := t.resolve(request.Path)
	if err != nil {
		return room.StatReply{}, failure(request.Path, err)
	}
	err = drive.Run(func() error { return p.mkdirAll(request.Traits) }, p.path)
	// On Windows ENOTDIR also stands for a missing folder, but here none can be missing.
	if errors.Is(err, fs.ErrExist) || errors.Is(err, syscall.ENOTDIR) {
		err = fileInTheWay(request.Path)
	}
	if err != nil {
		return room.StatReply{}, failure(request.Path, err)
	}
	return t.Stat(request.Path)
}

func (p place) mkdirAll(traits room.Traits) error {
	if err := p.root.MkdirAll(filepath.Dir(p.rel), 0o777); err != nil {
		return err
	}
	return p.root.MkdirAll(p.rel, withTraits(0o777, traits))
}

// Link gives a file a second name. It replaces nothing.
func (t *Tree) Link(link room.FileLink) (room.StatReply, error) {
	t.renaming.RLock()
	defer t.renaming.RUnlock()
	from, err := t.resolve(link.From)
	if err != nil {
		return room.StatReply{}, err
	}
	to, err := t.resolve(link.Path)
	switch {
	case err != nil:
	case from.root != to.root:
		err = room.Errorf(room.CodeNotAllowed, "%s and %s are in different mounts", link.From, link.Path)
	default:
		err = drive.Run(func() error { return to.root.Link(from.rel, to.rel) }, from.path, to.path)
	}
	if err != nil {
		return room.StatReply{}, failure(link.Path, err)
	}
	return t.Stat(link.Path)
}

// open does not wait for the writer of a FIFO.
func (p place) open() (*os.File, fs.FileInfo, error) {
	f, err := p.root.OpenFile(p.rel, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, nil, errors.Join(err, f.Close())
	}
	return f, info, nil
}

// OpenFile opens a regular file for reading.
func (t *Tree) OpenFile(path string) (*os.File, error) {
	return resolveAnd(t, path, func(p place) (*os.File, error) { return t.openRegular(path, p) })
}

func (t *Tree) openRegular(path string, p place) (*os.File, error) {
	f, info, err := p.open()
	if err != nil {
		return nil, failure(path, err)
	}
	if info.Mode().IsRegular() {
		err = t.private.checkOpened(path, f, info)
	} else {
		err = room.Errorf(room.CodeBadRequest, "%s is not a regular file", path)
	}
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}
