//go:build unix

package files

import "path/filepath"

// renameToVacant renames between the two open folders, which may be in different mounts.
func renameToVacant(from, to place) error {
	fromDir, err := from.root.Open(filepath.Dir(from.rel))
	if err != nil {
		return err
	}
	defer func() { _ = fromDir.Close() }()
	toDir, err := to.root.Open(filepath.Dir(to.rel))
	if err != nil {
		return err
	}
	defer func() { _ = toDir.Close() }()
	return renameAt(int(fromDir.Fd()), filepath.Base(from.rel), int(toDir.Fd()), filepath.Base(to.rel))
}
