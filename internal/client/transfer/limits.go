package transfer

import "time"

const (
	// checkedBytes of new files in a folder are worth asking the worker whether they fit.
	checkedBytes = 1 << 20

	// blockSize is the unit in which a large file is resumed.
	blockSize = 1 << 20
	// checksAtOnce blocks of a partial file are compared at a time, and spansAtOnce gaps in it filled.
	checksAtOnce = 32
	spansAtOnce  = 16
	// chunkedBlocks are in flight where there are no streams.
	chunkedBlocks = 3
	// maxStreamBreaks is how often a file's streams may break on one connection before it goes as chunk frames.
	maxStreamBreaks = 3

	// requestsAtOnce small files are compared or moved at once, or as many folders listed. Of large files, largeFiles are.
	requestsAtOnce = 32
	largeFiles     = 2
	// minBundled small files are worth streams of their own, bundlesAtOnce of them.
	minBundled    = 8
	bundlesAtOnce = 4
	bundleBuffer  = 64 << 10
	// listedPerFile entries of a destination's folder are listed for each that the source has, and one page at least.
	listedPerFile = 8

	// maxChunks of a file take part in a difference. They cover 3 TB.
	maxChunks = 1 << 20
	// maxRemembered is how many files the memory's folder holds. Past it the older half goes.
	maxRemembered = 1000
	// maxNotesBytes is the size at which one of the 256 files of notes loses its older half.
	maxNotesBytes = 256 << 10
	// maxNamedFailures are spelt out in one error.
	maxNamedFailures = 20

	maxTransferFiles = 1_000_000
	maxTransferDepth = 64

	// busyPatience outlasts the worker's hold on the upload of a killed client.
	busyPatience   = 7 * time.Second
	sinkCheckEvery = 32 << 20
	abortTimeout   = 5 * time.Second
)
