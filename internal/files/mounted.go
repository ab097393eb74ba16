package files

import (
	"context"
	"io/fs"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// mounted keeps one of a tree's folders open. It follows the path when a drive is mounted there, or mounted anew.
type mounted struct {
	path   string
	open   atomic.Pointer[openFolder]
	closed atomic.Bool
}

type openFolder struct {
	root *os.Root
	// point is where its drive is mounted.
	point string
}

func openMounted(given string) (*mounted, error) {
	dir, err := portable.RealPath(given)
	if err != nil {
		return nil, err
	}
	m := &mounted{path: dir}
	_, err = m.current()
	return m, err
}

// current returns the folder that is at the path now. The one before is left
// to the garbage collector, since transfers may still be using it.
func (m *mounted) current() (*os.Root, error) {
	before := m.open.Load()
	if before != nil && (m.closed.Load() || m.isAtPath(before.root)) {
		return before.root, nil
	}
	root, err := os.OpenRoot(m.path)
	if err != nil {
		return nil, err
	}
	now := &openFolder{root: root, point: drive.MountPoint(m.path)}
	resolved, _ := portable.RealPath(m.path) // A failure gives another path too.
	switch {
	case before == nil:
	case len(now.point) < len(before.point):
		err = room.Errorf(room.CodeFailed, "the drive at %s is no longer mounted", before.point).
			WithHint("have it mounted again; to serve the folder below it instead, make any file there and restart the worker")
	case resolved != m.path || !m.isAtPath(root):
		err = room.Errorf(room.CodeFailed, "%s now leads to another folder", m.path).WithHint("restart the worker")
	}
	if err != nil {
		_ = root.Close()
		return nil, err
	}
	if !m.open.CompareAndSwap(before, now) {
		_ = root.Close()
	}
	return m.open.Load().root, nil
}

func (m *mounted) isAtPath(root *os.Root) bool {
	held, _ := root.Stat(".") // Without either, the two are not the same.
	named, _ := os.Lstat(m.path)
	if named != nil && named.Mode()&fs.ModeIrregular != 0 {
		named, _ = os.Stat(m.path) // Windows has a disk mounted at this folder.
	}
	return os.SameFile(held, named)
}

func (m *mounted) close() {
	m.closed.Store(true)
	root := m.open.Load().root
	_, _ = drive.Glance(func() (any, error) { return nil, root.Close() }, m.path)
}

// Expect has the tree refuse paths on drives that are not mounted. It must come before the tree is in use.
func (t *Tree) Expect(drives *drive.Expected) { t.expected = drives }

// Ready fails unless each mount has its drive, and that answers.
func (t *Tree) Ready() error {
	for _, m := range t.held {
		err := drive.Run(func() error {
			if _, err := m.current(); err != nil {
				return failure(m.path, err)
			}
			return t.expected.Check(m.path)
		}, m.path)
		if err != nil {
			return err
		}
	}
	return nil
}

// checkInSight fails if the drive of a place's mount has been covered or taken away since the place was resolved.
func (t *Tree) checkInSight(p place) error {
	i := slices.IndexFunc(t.held, func(m *mounted) bool { return within(m.path, p.path) })
	if m := t.held[i]; !m.isAtPath(p.root) {
		return room.Errorf(room.CodeFailed, "the drive at %s was changed during the transfer", m.path).WithHint("run the command again")
	}
	return nil
}

// Guard runs work on a peer's paths as [drive.Do] does. It looks at no path outside the mounts, which work will refuse.
func Guard[T any](t *Tree, work func() (T, error), given ...string) (T, error) {
	var paths []string
	for _, path := range given {
		if abs, err := t.absolute(path); err == nil && t.names(abs) {
			paths = append(paths, abs)
		}
	}
	return drive.Do(context.Background(), work, paths...)
}

// names reports whether a path is written as one in a mount.
func (t *Tree) names(abs string) bool {
	return slices.ContainsFunc(t.given, func(dir string) bool { return within(dir, abs) }) ||
		slices.ContainsFunc(t.mounts, func(m room.Mount) bool { return within(m.Path, abs) })
}

// guarded is [drive.Do] for a step that may also look at the private paths.
func guarded[T any](t *Tree, work func() (T, error), paths ...string) (T, error) {
	if t.alone {
		return work()
	}
	return drive.Do(context.Background(), work, append(paths, t.private.answering()...)...)
}

// Probe fails if the drive of a peer's path does not answer, whatever the system has cached of it.
func (t *Tree) Probe(given string) error {
	if abs, err := t.absolute(given); err == nil && t.names(abs) {
		return drive.Probe(abs)
	}
	return nil
}

// lastSeen has, by path, what was found there while its drive answered.
type lastSeen[T any] struct{ found sync.Map }

// look returns what find finds now, or if the drive is slow to answer what it found last.
func (l *lastSeen[T]) look(path string, find func(string) T) T {
	now, err := drive.Glance(func() (T, error) { return find(path), nil }, path)
	return l.keep(path, now, err)
}

// keep remembers what was found, or after a failure returns what was found last.
func (l *lastSeen[T]) keep(path string, now T, failure error) T {
	if failure == nil {
		l.found.Store(path, now)
		return now
	}
	kept, _ := l.found.Load(path)
	last, _ := kept.(T)
	return last
}
