package drive

import "time"

const (
	// Work that has taken suspectAfter has its drives probed, and again after each probeEvery.
	suspectAfter = time.Second
	probeEvery   = 5 * time.Second
	// patience is how long a probe may take. With those two it stays under a client's patience with silence.
	patience = 15 * time.Second
	// glanceFor is how long a look that is not needed may take.
	glanceFor = time.Second
	// mountsLife is how long one reading of the system's mounts serves listings.
	mountsLife = time.Second
	// cacheLife outlasts the minute for which NFS trusts what it knows of a folder.
	cacheLife = 65 * time.Second

	// MaxLinks is how many symlinks are followed on the way to one path. The system gives up sooner.
	MaxLinks = 255
)
