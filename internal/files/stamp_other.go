//go:build !linux && !darwin

package files

import (
	"io/fs"
	"time"
)

// identity knows no change time here, so files are always compared by their content.
func identity(fs.FileInfo) (inode uint64, changed time.Time) { return 0, time.Time{} }
