package files

import (
	"io/fs"
	"syscall"
	"time"
)

// identity returns a file's number and its change time.
func identity(info fs.FileInfo) (inode uint64, changed time.Time) {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return 0, time.Time{}
	}
	return stat.Ino, time.Unix(stat.Ctim.Unix())
}
