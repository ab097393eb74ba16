package nn

import "time"

// The ranges are those of the Python tool.
const (
	maxEpochs       = 10000
	maxBatchSize    = 256
	minLearningRate = 1e-10

	maxConfigs     = 8
	maxConfigBytes = 1 << 20
	maxModels      = 8
	maxPrefixes    = 64
	// maxLabelsFiles bounds each list of labels files in a config.
	maxLabelsFiles = 1000
	maxRunName     = 128
	maxPath        = 4096
	maxFramesText  = 64 << 10
	// maxFaults are listed in a refusal; the rest are counted.
	maxFaults = 40

	// maxMessage bounds a ZMQ message and a --gui line; maxRaw, one that is passed on as it is.
	maxMessage = 1 << 20
	maxRaw     = 24 << 10
	// maxPeers can be connected to one of a job's ZMQ sockets: a process for each GPU.
	maxPeers         = 64
	handshakeTimeout = 30 * time.Second
	// drainTimeout is how long the last messages may take once the trainer has exited.
	drainTimeout = 2 * time.Second
	// batchEvery spaces the reports of batches; stopEvery, the repeats of the stop command.
	batchEvery = 500 * time.Millisecond
	stopEvery  = 200 * time.Millisecond

	// versionTimeout allows for importing PyTorch from a cold network drive.
	versionTimeout = 3 * time.Minute
	// tailBytes of the output are searched for a known cause of failure.
	tailBytes = 16 << 10
)
