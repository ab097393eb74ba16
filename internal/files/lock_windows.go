package files

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/windows"
)

// lockedElsewhere locks f until it is closed, unless another has. Locks here
// block writes, so it takes one byte far beyond the end of any file.
func lockedElsewhere(f *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: math.MaxInt32})
	return errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}
