package files

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Remove removes a file, a symlink or a folder. It checks all of a folder before it removes any of it.
func (t *Tree) Remove(ctx context.Context, request room.FileRemove) (room.Changed, error) {
	t.managing.Lock()
	defer t.managing.Unlock()
	p, err := looking(t, t.resolveMovable, request.Path)
	if err != nil {
		return room.Changed{}, err
	}
	if !p.isDir {
		return room.Changed{Path: p.path}, failure(request.Path, drive.Run(func() error { return p.root.Remove(p.rel) }, p.path))
	}
	if !request.Recursive {
		return room.Changed{}, room.Errorf(room.CodeBadRequest, "%s is a folder", request.Path).
			WithHint("add -r to remove it and all that it holds")
	}
	if err := t.checkContents(ctx, p.place); err != nil {
		return room.Changed{}, err
	}
	if err := drive.Run(func() error { return p.root.RemoveAll(p.rel) }, p.path); err != nil {
		return room.Changed{}, room.Errorf(room.CodeFailed, "not all of %s could be removed: %v", request.Path, cause(err)).
			WithHint("`sleap-rtc ls` shows what is left")
	}
	return room.Changed{Path: p.path}, nil
}

// Move gives a file, a symlink or a folder another name, in a folder that exists. It replaces nothing.
func (t *Tree) Move(ctx context.Context, request room.FileMove) (room.Changed, error) {
	t.managing.Lock()
	defer t.managing.Unlock()
	from, err := looking(t, t.resolveMovable, request.From)
	if err != nil {
		return room.Changed{}, err
	}
	to, err := looking(t, t.resolveVacant, request.Path)
	if err != nil {
		return room.Changed{}, err
	}
	if from.isDir && within(from.path, filepath.Dir(to.path)) {
		return room.Changed{}, room.Errorf(room.CodeBadRequest, "%s cannot be moved into itself", request.From)
	}
	if from.isDir {
		if err := t.checkContents(ctx, from.place); err != nil {
			return room.Changed{}, err
		}
	}

	t.renaming.Lock()
	defer t.renaming.Unlock()
	err = drive.Run(func() error { return renameToVacant(from.place, to) }, from.path, to.path)
	switch {
	case portable.IsOtherDisk(err):
		return room.Changed{}, room.Errorf(room.CodeUnsupported, "%s and %s are on different disks", request.From, request.Path).
			WithHint("copy it with `sleap-rtc run cp -r` if the worker allows cp, or with get and put")
	case errors.Is(err, fs.ErrExist):
		return room.Changed{}, errTaken(request.Path)
	}
	return room.Changed{Path: to.path}, failure(request.From, err)
}

func errTaken(path string) error {
	return room.Errorf(room.CodeExists, "%s exists", path).WithHint("remove it first, or give another name")
}

// resolveName is resolve for a name in a folder: a symlink stands for itself, not for its target.
func (t *Tree) resolveName(given string) (place, error) {
	abs, err := t.absolute(given)
	if err != nil {
		return place{}, err
	}
	abs = Respell(abs)
	if base := filepath.Base(given); base == "." || base == ".." {
		return place{}, room.Errorf(room.CodeBadRequest, "%q does not end in a name", given).
			WithHint("name the file or folder itself")
	}
	parent, err := t.resolve(filepath.Dir(abs))
	if err != nil {
		if errors.Is(err, drive.ErrHung) {
			return place{}, err
		}
		// Of all that may be served, only a mount has a parent that may not.
		if _, err := t.resolve(given); err != nil {
			return place{}, err
		}
		return place{}, errMount(given)
	}
	drive.Refresh(parent.path + string(filepath.Separator) + ".")
	p := parent.child(filepath.Base(abs))
	if t.isPrivate(abs) || t.isPrivate(p.path) {
		return place{}, errPrivate(given)
	}
	return p, nil
}

func (p place) child(name string) place {
	return place{p.root, filepath.Join(p.rel, name), filepath.Join(p.path, name)}
}

// lstat does not wait for ever for a drive that is mounted at the place.
func (p place) lstat() (fs.FileInfo, error) {
	lstat := func() (fs.FileInfo, error) { return p.root.Lstat(p.rel) }
	if slices.Contains(drive.MountedIn(filepath.Dir(p.path)), filepath.Base(p.path)) {
		return drive.Do(context.Background(), lstat, p.path)
	}
	return lstat()
}

func errMount(path string) error {
	return room.Errorf(room.CodeNotAllowed, "%s is a mount or the working directory, or leads to one", path).
		WithHint("name what is in it")
}

func errHoldsPrivate(path string) error {
	return room.Errorf(room.CodeNotAllowed, "%s holds sleap-rtc's own files, or leads to them", path).
		WithHint("name the other files in it")
}

// looking gives up on a look at a peer's path if a drive hangs, so that the caller's lock is given back.
func looking[T any](t *Tree, look func(given string) (T, error), given string) (T, error) {
	abs, err := t.absolute(given)
	if err != nil {
		var none T
		return none, err
	}
	found, err := guarded(t, func() (T, error) { return look(given) }, filepath.Dir(abs))
	if errors.Is(err, drive.ErrHung) && !t.names(abs) {
		err = errOutside(given)
	}
	return found, err
}

type movable struct {
	place
	isDir bool
}

// resolveMovable returns something that exists, and whose name neither a mount nor a private file needs.
func (t *Tree) resolveMovable(given string) (movable, error) {
	p, err := t.resolveName(given)
	if err != nil {
		return movable{}, err
	}
	info, err := p.lstat()
	switch {
	case err != nil:
		err = failure(given, err)
	case t.mountRoutes().pass(info):
		err = errMount(given)
	case info.Mode()&fs.ModeSymlink == 0 && t.private.hasAlias(p.path):
		err = errPrivate(given)
	case t.private.routes().existing().pass(info):
		err = errHoldsPrivate(given)
	}
	return movable{p, err == nil && info.IsDir()}, err
}

// resolveVacant returns a free name in a folder that exists. Nothing that is moved there becomes a private file.
func (t *Tree) resolveVacant(given string) (place, error) {
	p, err := t.resolveName(given)
	if err != nil {
		return place{}, err
	}
	_, err = p.lstat()
	if err == nil {
		return place{}, errTaken(given)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return place{}, failure(given, err)
	}
	parent, err := p.root.Stat(filepath.Dir(p.rel))
	if err != nil {
		return place{}, room.Errorf(room.CodeNotFound, "there is no folder %s", filepath.Dir(given)).
			WithHint("make it with `sleap-rtc mkdir`")
	}
	if t.private.routes().lack(parent, filepath.Base(p.rel)) {
		return place{}, room.Errorf(room.CodeNotAllowed, "sleap-rtc looks for its own files in %s", given).
			WithHint("give another name")
	}
	return p, nil
}

// checkContents refuses a folder with a mount, a private file or a running transfer anywhere in it.
func (t *Tree) checkContents(ctx context.Context, top place) error {
	mounts, private := t.mountRoutes(), t.private.routes().existing()
	budget := t.maxFolder
	for pending := []place{top}; len(pending) > 0 && ctx.Err() == nil; pending = pending[1:] {
		dir := pending[0]
		most := budget + 1
		entries, err := drive.Do(ctx, func() ([]fs.DirEntry, error) { return dir.readDir(most) }, dir.path)
		if err != nil {
			return failure(dir.path, err)
		}
		budget -= len(entries)
		if budget < 0 || len(dir.path) > maxPath {
			return room.Errorf(room.CodeTooLarge, "%s holds more than %d entries, or a path of more than %d bytes",
				top.path, t.maxFolder, maxPath).WithHint("take its folders one at a time")
		}
		for _, entry := range entries {
			p := dir.child(entry.Name())
			if strings.EqualFold(entry.Name(), t.private.Folder) {
				return errHoldsPrivate(top.path)
			}
			if IsPartial(entry.Name()) && p.isLocked() {
				return Busy(dir.path)
			}
			if !entry.IsDir() {
				continue
			}
			// A bind mount shows a folder under a name that no route has.
			info, _ := entry.Info()
			if mounts.pass(info) {
				return errMount(top.path)
			}
			if private.pass(info) {
				return errHoldsPrivate(top.path)
			}
			pending = append(pending, p)
		}
	}
	return ctx.Err()
}

// isLocked reports whether a transfer is writing to this partial file.
func (p place) isLocked() bool {
	locked, _ := drive.Do(context.Background(), func() (bool, error) {
		f, err := p.root.OpenFile(p.rel, os.O_RDWR|syscall.O_NONBLOCK, 0)
		if err != nil {
			return false, err
		}
		defer func() { _ = f.Close() }()
		return lockedElsewhere(f), nil
	}, p.path)
	return locked
}
