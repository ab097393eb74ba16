package gui

import "time"

const (
	// maxRequest bounds what a Python sends: a command line, which may list frames.
	maxRequest = 1 << 20
	// maxStrangers connections can wait to show the token.
	maxStrangers = 256
	// maxNotices are kept for a window that has not opened yet.
	maxNotices = 20
	// maxPicture is the size of the largest preview that is fetched.
	maxPicture = 32 << 20
	// maxRecord bounds the file that remembers a job.
	maxRecord = 1 << 20
	// staleDays after its start, a job whose worker cannot be reached is forgotten.
	staleDays = 30

	// localTimeout bounds a request, or a message for the loss window, on loopback.
	localTimeout = 30 * time.Second
	// cancelGrace tells Cancel, which ends one process, from a logout or a crash, which ends SLEAP too.
	cancelGrace = time.Second
	// cancelTimeout is how long a cancel may still take once SLEAP has been closed.
	cancelTimeout = 10 * time.Second
	// reconnectEvery spaces the tries to get back to a job.
	reconnectEvery = 5 * time.Second
	// transferEvery spaces the reports of a transfer in the window, and transferLineEvery those in the log.
	transferEvery     = 250 * time.Millisecond
	transferLineEvery = 5 * time.Second
)

// probeTimeout allows for a first start of SLEAP from a cold disk. A test lowers it.
var probeTimeout = 3 * time.Minute
