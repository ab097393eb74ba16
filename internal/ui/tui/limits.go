package tui

import "time"

const (
	maxLogLines = 5000
	maxJobs     = 5000 // of each worker
	maxEpochs   = 100_000
	maxFilter   = 200

	// rejoinAfter is the pause before another worker that has failed is tried again.
	rejoinAfter = 30 * time.Second

	// frameGap lets a burst of changes share one redraw.
	frameGap = 50 * time.Millisecond
	// pollInterval is for what no event announces: workers, and epochs after an outage.
	pollInterval = 3 * time.Second

	minWidth  = 40
	minHeight = 12
	// wideWidth is the least width at which the plot goes beside the log.
	wideWidth = 120
)
