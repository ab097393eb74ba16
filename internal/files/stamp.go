package files

import (
	"fmt"
	"io/fs"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"
)

// ClockTick is the longest that a file system's clock may stand still and yet give stamps.
// A change within the tick of the one before it leaves the stamp as it was.
const ClockTick = 10 * time.Millisecond

// changeStamp rests on the change time, which the system sets at every write and no program can set back.
// FAT has none and Lustre keeps whole seconds, so a time on a whole tick gives no stamp.
func changeStamp(info fs.FileInfo) string {
	inode, changed := identity(info)
	if changed.IsZero() || changed.UnixNano()%int64(ClockTick) == 0 || info.IsDir() {
		return ""
	}
	facts := fmt.Sprint(inode, changed.UnixNano(), info.ModTime().UnixNano(), info.Size())
	return strconv.FormatUint(xxhash.Sum64String(facts), 36)
}

// settledStamp is empty for a file that may still be written to within the tick of its last change.
func settledStamp(info fs.FileInfo) string {
	if _, changed := identity(info); time.Since(changed) < ClockTick {
		return ""
	}
	return changeStamp(info)
}
