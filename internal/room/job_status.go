package room

import (
	"cmp"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// CommandExitCode is that of a command which has followed the job to its end. It is the
// job's own, unless a shell cannot show that or it would hide that the job did not end well.
func (j Job) CommandExitCode() int {
	code := 0
	if j.ExitCode != nil {
		code = *j.ExitCode
	}
	endedWell := j.State == Succeeded || j.State == Stopped
	if code < 0 || code > 255 || (code == 0 && !endedWell) {
		return int(fault.Failed)
	}
	return code
}

// RunTime is how long the job ran, or has run by now. It is 0 before the start.
func (j Job) RunTime(now time.Time) time.Duration {
	if j.Started == 0 {
		return 0
	}
	end := cmp.Or(j.Ended, now.UnixMilli())
	return time.Duration(end-j.Started) * time.Millisecond
}

// IsMilestone reports whether this is the end of an epoch, or the last frame of a tracking.
func (p Progress) IsMilestone() bool {
	return p.Event == EpochEnd || (p.TotalFrames > 0 && p.Frames == p.TotalFrames)
}
