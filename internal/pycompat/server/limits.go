package server

import "time"

// Serving Python clients.
const (
	// maxLine is the length in bytes at which a job's endless line is broken.
	maxLine = 8 << 10

	maxPattern       = 1024
	maxSearchDepth   = 16
	maxSearchFolders = 20_000

	// maxPrefixMappings is the most prefixes that a job can have.
	maxPrefixMappings = 64

	// rememberedUploads is how many files FILE_UPLOAD_CHECK can find again.
	rememberedUploads = 1024

	// heartbeatEvery stays well inside the 600 s after which the Python CLI
	// gives up on a job that it has heard nothing about.
	heartbeatEvery = 2 * time.Minute
	// quitDelay lets the last messages, which travel on another connection than
	// the relay's quit, arrive first.
	quitDelay = 2 * time.Second
	// promptPatience is how long the user of a Python CLI may sit at the prompt that
	// follows a rejection. A script that has given up there is ended after it.
	promptPatience = 10 * time.Minute
)
