//go:build unix

package uploads

import (
	"io/fs"
	"os"
	"syscall"
)

func ownedByUs(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == os.Geteuid()
}

// maxInline is the most that a file system keeps in a file's inode.
const maxInline = 4 << 10

// isArchived recognises the stub that Lustre, GPFS and DMF leave of a file on tape: it has a size, and takes no room.
func isArchived(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Blocks <= 1 && info.Size() > maxInline
}
