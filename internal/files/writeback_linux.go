package files

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the system begin to put a range on the disk, and does not wait for it.
func startWriteback(f *os.File, offset, length int64) {
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SyncFileRange(int(fd), offset, length, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
