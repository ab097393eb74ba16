package tui

import "time"

const (
	maxLogLines = 5000
	maxJobs     = 5000
	maxEpochs   = 100_000

	// frameGap lets a burst of changes share one redraw.
	frameGap = 50 * time.Millisecond
	// pollInterval is for what no event announces: workers, and epochs after an outage.
	pollInterval = 3 * time.Second

	minWidth, minHeight = 40, 12
	// wideWidth is from where the plot goes beside the log.
	wideWidth = 120
)
