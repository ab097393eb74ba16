//go:build unix

package people

import (
	"io/fs"
	"os"
	"syscall"
)

// copyGroup gives dir the group of another folder, if the user is in that group.
func copyGroup(dir string, from fs.FileInfo) {
	if stat, ok := from.Sys().(*syscall.Stat_t); ok {
		_ = os.Chown(dir, -1, int(stat.Gid))
	}
}
