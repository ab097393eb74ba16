package client

import (
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	// After a lost connection the client waits firstWait, then twice as long
	// each time up to longestWait, and gives up after reconnectFor.
	firstWait    = 500 * time.Millisecond
	longestWait  = 8 * time.Second
	reconnectFor = 2 * time.Minute

	// welcomeTimeout is how long an admitted client waits for the worker's first frame.
	welcomeTimeout = 30 * time.Second

	// outputPage is how much missed output is asked for at a time.
	outputPage = 384 << 10

	// maxListedJobs is far above what a worker retains.
	maxListedJobs = 100_000

	// pagesAtOnce pages of a listing are asked for at a time.
	pagesAtOnce = 32

	// subscriptionBytes is how far a reader of events may fall behind before
	// it is told of a gap. A whole replay fits.
	subscriptionBytes = room.LogBytes
)

// maxListedFiles bounds the entries of one folder. A test lowers it.
var maxListedFiles = 1_000_000
