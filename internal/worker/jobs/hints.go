package jobs

import (
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// adviceLocked is the hint of a batch that has left videos undone. It starts with the
// hint that most of those have, since running them again as they are would fail again.
func (b *batch) adviceLocked() string {
	counts := map[string]int{}
	commonest := ""
	for _, member := range b.members {
		job := member.snapshot()
		if job.State != room.Failed || job.Hint == "" {
			continue
		}
		counts[job.Hint]++
		if counts[job.Hint] > counts[commonest] {
			commonest = job.Hint
		}
	}
	retry := "`sleap-rtc retry " + b.id + "`"
	if commonest == "" {
		return "the same command again, or " + retry + ", does only what is missing"
	}
	const format = "for %d of them, %s. With that changed, the same command or %s does only what is missing"
	return fmt.Sprintf(format, counts[commonest], commonest, retry)
}
