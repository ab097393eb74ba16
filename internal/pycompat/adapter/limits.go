package adapter

import "time"

// Using Python workers.
const (
	// keptOutput is how far a reader may fall behind a job. Its worker keeps none.
	keptOutput = 16 << 20
	// outputPiece is the most output in one event or reply.
	outputPiece = 32 << 10
	// maxStatScan is how many of a folder's entries are read to find one file.
	maxStatScan = 20_000
	// closingTimeout is how long a training waits for its next or closing
	// message once a model has ended.
	closingTimeout = time.Minute

	// cancelTimeout is how long an interrupted client waits for its job to end.
	cancelTimeout = 20 * time.Second
	cancelEvery   = 500 * time.Millisecond
)
