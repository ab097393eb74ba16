//go:build unix

package files

import (
	"io/fs"
	"os"
	"syscall"
)

// ownership returns a file's user, and how many names the file has.
func ownership(info fs.FileInfo) (user, names int) {
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return os.Geteuid(), 1
	}
	return int(stat.Uid), int(stat.Nlink)
}

// deviceOf is the same for all files of one disk.
func deviceOf(info fs.FileInfo) uint64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return uint64(stat.Dev) //nolint:unconvert // Its type differs between systems.
	}
	return 0
}
