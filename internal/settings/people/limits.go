package people

import "time"

const (
	// maxName is in bytes.
	maxName = 64
	// maxInvited and maxRevoked keep the whole list within one frame.
	maxInvited = 1500
	maxRevoked = 1000
	// maxRecord is the size of the largest file of the list that is read.
	maxRecord = 4 << 10
	// maxTime is the start of the year 9000, in Unix milliseconds.
	maxTime = 221845392000000

	// notice is how long before its end the holder of a key is told of it.
	notice = 7 * 24 * time.Hour
	// workerMemory is how long a worker that is no longer seen is still missed by a revocation.
	workerMemory = 30 * 24 * time.Hour
)
