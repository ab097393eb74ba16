package files

import "golang.org/x/sys/unix"

func diskSpace(dir string) (free, total uint64, err error) {
	var stat unix.Statfs_t
	err = unix.Statfs(dir, &stat)
	// The counts are in fragments, which on some network file systems are smaller than blocks.
	unit := uint64(stat.Frsize)
	return stat.Bavail * unit, stat.Blocks * unit, err
}
