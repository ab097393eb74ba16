package transfer

import "time"

const (
	// blockSize is the unit in which a large file is spread over lanes and resumed.
	blockSize = 1 << 20
	// extraLanes join the main connection for a file of laneSize or more.
	extraLanes    = 3
	laneSize      = 8 << 20
	blocksPerLane = 3
	// maxLaneFailures is how many broken attempts make a transfer give up lanes.
	maxLaneFailures = 3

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
