package room

import (
	"fmt"
	"time"
)

// StopPatience is how long a training that has a [Stall] may ignore a stop before its processes are ended.
const StopPatience = 30 * time.Second

// Stall says that a running step has been quiet for much longer than is usual for it. It is renewed about once a minute.
type Stall struct {
	Seconds float64 `json:"seconds"`
	// LongestPause, in seconds, is the longest that the step took between two reports before. With 0 it has no pace to go by.
	LongestPause float64 `json:"longestPause,omitempty"`
}

// Brief is as in "no progress for 11 min".
func (s Stall) Brief() string { return "no progress for " + roughly(s.Seconds) }

func (s Stall) String() string {
	if s.LongestPause == 0 {
		return s.Brief()
	}
	return s.Brief() + "; its longest pause before was " + roughly(s.LongestPause)
}

func roughly(seconds float64) string {
	switch {
	case seconds < 60:
		return fmt.Sprintf("%.0f s", max(seconds, 1))
	case seconds < 2*60*60:
		return fmt.Sprintf("%d min", int(seconds/60))
	}
	return fmt.Sprintf("%.0f h", seconds/(60*60))
}

// Stall is nil unless the job runs and makes no progress.
func (j Job) Stall() *Stall {
	for _, step := range j.Steps {
		if j.State == Running && step.State == Running && step.Stall != nil {
			return step.Stall
		}
	}
	return nil
}
