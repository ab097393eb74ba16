package drive

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// Refresh makes NFS ask its server about a file or folder.
// If a folder has changed, it then forgets which names were missing there.
func Refresh(path string) {
	// This runs for each new file, and os.OpenFile would make several more calls.
	if fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0); err == nil {
		_ = syscall.Close(fd)
	}
}

// Nearest returns path if it exists, and otherwise the nearest folder above it that does.
// It does not take a cache's word that a name is missing.
func Nearest(path string) (string, error) {
	refreshed := ""
	for found := path; ; {
		info, err := os.Lstat(found)
		absent := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
		switch {
		case absent && found != filepath.Dir(found):
			found = filepath.Dir(found)
		case err != nil, found == path, len(found) <= len(refreshed), info.Mode().Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
			return found, err
		case isOnDisk(info):
			return found, nil
		default:
			// The dot keeps anything but a folder from being opened.
			Refresh(found + string(filepath.Separator) + ".")
			refreshed = found
			found = path
		}
	}
}

// Exists reports whether there is something at a path, even if another machine has only just made it.
func Exists(path string) bool {
	found, err := Nearest(path)
	return err == nil && found == path
}

// AwaitVisible returns once this machine sees what another one wrote at that time, or no cache can hide it any longer.
func AwaitVisible(ctx context.Context, path string, written time.Time) {
	ctx, cancel := context.WithTimeout(ctx, min(time.Until(written.Add(cacheLife)), cacheLife))
	defer cancel()
	for ctx.Err() == nil {
		hidden, err := Do(ctx, func() (bool, error) {
			found, err := Nearest(path)
			if found == path {
				Refresh(path)
			}
			return found != path && Remote(found), err
		}, path)
		if err != nil || !hidden {
			return
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}
