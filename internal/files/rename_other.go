//go:build unix && !linux

package files

import "golang.org/x/sys/unix"

func renameAt(fromDir int, from string, toDir int, to string) error {
	return unix.Renameat(fromDir, from, toDir, to)
}
