package wire

import "time"

// What the Python tool fixes.
const (
	// MaxMessage is the largest message that aiortc takes.
	MaxMessage = 64 << 10
	// dataChunk is the size of the binary frames that carry a file.
	dataChunk      = 32 << 10
	keepAliveEvery = 15 * time.Second

	ListPage            = 20
	UploadProgressEvery = 500 * time.Millisecond

	MaxCandidates      = 20
	DefaultSearchDepth = 5
	SearchTimeout      = 10 * time.Second
	// MinLiterals is how many plain characters a wildcard pattern needs.
	MinLiterals = 3

	// ReplyTimeout is how long a Python worker may take over one answer.
	ReplyTimeout = 30 * time.Second
)

// MaxErrorText is the number of characters kept of an error.
const MaxErrorText = 2000
