package transfer

import "time"

const (
	// blockSize is the unit in which a large file is resumed.
	blockSize = 1 << 20
	// checksAtOnce blocks of a partial file are compared at a time, and spansAtOnce gaps in it filled.
	checksAtOnce = 32
	spansAtOnce  = 4
	// chunkedBlocks are in flight where there are no streams.
	chunkedBlocks = 3
	// maxStreamBreaks is how often a file's streams may break on one connection before it goes as chunk frames.
	maxStreamBreaks = 3

	// smallFiles, of one block at most, and largeFiles are moved at once.
	smallFiles = 32
	largeFiles = 2

	maxTransferFiles = 1_000_000
	maxTransferDepth = 64

	// busyPatience outlasts the worker's hold on the upload of a killed client.
	busyPatience   = 7 * time.Second
	sinkCheckEvery = 32 << 20
	abortTimeout   = 5 * time.Second
)
