package files

import (
	"errors"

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
