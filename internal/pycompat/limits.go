package pycompat

import "time"

// What the Python tool fixes.
const (
	// maxMessage is the largest message that aiortc takes.
	maxMessage = 64 << 10
	// dataChunk is the size of the binary frames that carry a file.
	dataChunk      = 32 << 10
	keepAliveEvery = 15 * time.Second

	listPage            = 20
	uploadProgressEvery = 500 * time.Millisecond

	maxCandidates      = 20
	defaultSearchDepth = 5
	searchTimeout      = 10 * time.Second
	// minLiterals is how many plain characters a wildcard pattern needs.
	minLiterals = 3

	// replyTimeout is how long a Python worker may take over one answer.
	replyTimeout = 30 * time.Second
)

// Serving Python clients.
const (
	// maxLine is the length in bytes at which a job's endless line is broken.
	maxLine = 8 << 10
	// maxErrorText is the number of characters kept of an error.
	maxErrorText = 2000

	maxPattern       = 1024
	maxSearchDepth   = 16
	maxSearchFolders = 20_000

	// rememberedUploads is how many files FILE_UPLOAD_CHECK can find again.
	rememberedUploads = 1024

	// heartbeatEvery stays well inside the 600 s after which the Python CLI
	// gives up on a job that it has heard nothing about.
	heartbeatEvery = 2 * time.Minute
	// quitDelay lets the last messages, which travel on another connection than
	// the relay's quit, arrive first.
	quitDelay = 2 * time.Second
)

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
)

// The authorized keys file.
const (
	maxKeysFile = 1 << 20
	maxKeys     = 1024
)
