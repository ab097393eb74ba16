package files

import "golang.org/x/sys/unix"

func diskSpace(dir string) (free, total uint64, err error) {
	var stat unix.Statfs_t
	err = unix.Statfs(dir, &stat)
	unit := uint64(stat.Bsize)
	return stat.Bavail * unit, stat.Blocks * unit, err
}
