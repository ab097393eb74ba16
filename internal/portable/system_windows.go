package portable

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"
)

// Package syscall has the names of Unix here too, but Windows never returns those values.
const (
	otherDisk   = windows.ERROR_NOT_SAME_DEVICE
	nameTooLong = windows.ERROR_FILENAME_EXCED_RANGE
)

var (
	full         = []error{windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED}
	disconnected = []error{windows.ERROR_NETNAME_DELETED, windows.ERROR_UNEXP_NET_ERR, windows.ERROR_DEV_NOT_EXIST}
	held         = []error{windows.ERROR_SHARING_VIOLATION, windows.ERROR_LOCK_VIOLATION, windows.ERROR_USER_MAPPED_FILE}
)

// open keeps nobody else from a file or folder.
func open(path string, access uint32) (windows.Handle, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return 0, err
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	return windows.CreateFile(name, access, share, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
}

// whyDenied tells an open file from a forbidden one. A rename onto either says "access is denied".
func whyDenied(target string, err error) error {
	handle, refusal := open(target, windows.DELETE)
	if refusal == nil {
		_ = windows.CloseHandle(handle)
	} else if IsHeld(refusal) {
		return &fs.PathError{Op: "replace", Path: target, Err: refusal}
	}
	return err
}

// RealPath returns where a path that exists leads, through all its links. [filepath.EvalSymlinks] stops at a junction,
// and fails behind one. It still goes first, as it keeps the letter of a network drive, by which the user knows that.
func RealPath(path string) (string, error) {
	if followed, err := filepath.EvalSymlinks(path); err == nil {
		if _, err := os.Readlink(followed); err != nil {
			return followed, nil
		}
	}
	return finalPath(path)
}

func finalPath(path string) (string, error) {
	handle, err := open(path, 0)
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	buf := make([]uint16, windows.MAX_LONG_PATH)
	if _, err := windows.GetFinalPathNameByHandle(handle, &buf[0], uint32(len(buf)), 0); err != nil {
		return "", &fs.PathError{Op: "follow", Path: path, Err: err}
	}
	final := windows.UTF16ToString(buf)
	if rest, ok := strings.CutPrefix(final, `\\?\UNC\`); ok {
		return `\\` + rest, nil
	}
	return strings.TrimPrefix(final, `\\?\`), nil
}
