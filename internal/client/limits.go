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

	// A connection is looked at every watchEvery. A worker that is quiet for pingAfter gets a
	// ping, and after maxSilence the connection has failed. Both are multiples of watchEvery.
	watchEvery = 2500 * time.Millisecond
	pingAfter  = 5 * time.Second
	maxSilence = 30 * time.Second
	// servedAtOnce is how many requests of one peer a worker serves before it reads another.
	servedAtOnce = 64
	// quickTimeout bounds a request that has little to do, also while the worker answers others.
	quickTimeout = 5 * time.Minute
	// The user hears of a request that has waited for tellAfter, and then once in tellEvery.
	tellAfter = 10 * time.Second
	tellEvery = time.Minute

	// outputPage is how much missed output is asked for at a time.
	outputPage = 384 << 10

	// maxListedJobs is far above what a worker retains.
	maxListedJobs = 100_000

	// maxListedNames bounds the bytes of all names in one folder.
	maxListedNames = 256 << 20

	// pagesAtOnce pages of a listing are asked for at a time.
	pagesAtOnce = 32

	// subscriptionBytes is how far a reader of events may fall behind before
	// it is told of a gap. A whole replay fits.
	subscriptionBytes = room.LogBytes
)

// maxListedFiles bounds the entries of one folder. A test lowers it.
var maxListedFiles = 1_000_000
