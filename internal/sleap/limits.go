package sleap

// The first three ranges are those of the Python tool.
const (
	// maxSweep runs are in one sweep.
	maxSweep = 100

	maxEpochs       = 10000
	maxBatchSize    = 256
	minLearningRate = 1e-10
	maxInstances    = 10000
	maxVideoIndex   = 9999

	// MaxConfigs are trained in one job, and maxModels used in one.
	MaxConfigs = 8
	maxModels  = 8
	// MaxConfigBytes bounds a config, and each file that it includes.
	MaxConfigBytes = 1 << 20
	// maxIncludes files can be in a config's defaults lists.
	maxIncludes = 32
	// MaxLabelsFiles bounds each list of labels files.
	MaxLabelsFiles = 1000
	maxPrefixes    = 64
	maxRunName     = 128
	// MaxPath is in bytes.
	MaxPath       = 4096
	maxFramesText = 64 << 10
	// maxArgs words of maxArgBytes each can follow --.
	maxArgs     = 256
	maxArgBytes = 16 << 10
	// MaxMessage bounds a ZMQ message and a --gui line; MaxRaw, one that is passed on as it is.
	MaxMessage = 1 << 20
	MaxRaw     = 24 << 10
	// maxSummaryBytes of an earlier summary are read to see whether a new one may replace it.
	maxSummaryBytes = 32 << 20
	// maxFaults are listed in a refusal; the rest are counted, up to maxCountedFaults.
	maxFaults        = 40
	maxCountedFaults = 1000
)
