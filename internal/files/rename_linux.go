package files

import (
	"errors"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// renameAt fails if another writer has just taken the name, on the file systems that can tell. NFS cannot.
func renameAt(fromDir int, from string, toDir int, to string) error {
	err := unix.Renameat2(fromDir, from, toDir, to, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return unix.Renameat(fromDir, from, toDir, to)
	}
	return err
}

// renameIfVacant gives to's name to another file of its folder. It reports false if that
// would replace a file, or the file system cannot promise that it would not.
func renameIfVacant(to place, sibling string) bool {
	dir, err := to.root.OpenFile(filepath.Dir(to.rel), unix.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer func() { _ = dir.Close() }()
	fd := int(dir.Fd())
	return unix.Renameat2(fd, sibling, fd, filepath.Base(to.rel), unix.RENAME_NOREPLACE) == nil
}
