package files

import "time"

const (
	maxPath = 4096
	// maxFolder is the number of entries in the largest folder that is listed.
	maxFolder = 1_000_000
	// largeFolder is the number of entries past which one folder is read at a time.
	largeFolder = 4000
	// maxPage and maxPageNames, in bytes, bound one page of a listing.
	maxPage      = 1000
	maxPageNames = 64 << 10
	// pagedFor is how long the later pages of a large folder come from one reading of it.
	pagedFor = 30 * time.Second

	// Folders are measured measuredAtOnce entries at a time, and at most maxUnmeasured wait within each.
	measuredAtOnce = 200
	maxUnmeasured  = 10_000

	// writebackEvery is how much of a partial file arrives before the system is asked to store it.
	writebackEvery = 8 << 20

	// Chunks are 6 KiB to 3 MiB long on average.
	minChunkBits, maxChunkBits = 11, 20

	// maxShared is the size of the largest shared file.
	maxShared = 64 << 10
	// maxSharedFiles is how many shared files are followed.
	maxSharedFiles = 200
	maxSharedPath  = 255
	// scanEntries is how many folder entries one scan for shared files reads.
	scanEntries = 4000
	// The pause between two polls doubles from shortestPoll to longestPoll while nothing changes.
	shortestPoll = time.Second
	longestPoll  = 16 * time.Second
	// searchPause, for each folder that a search for new files has read, passes before the next search.
	searchPause = time.Second
	// settledAfter is how old a file's time must be for no later write to share it.
	settledAfter = 3 * time.Second
	// maxWatched is how many folders notify us of their changes.
	maxWatched = 100
	// settleTime lets a program finish saving a file before it is read.
	settleTime = 100 * time.Millisecond
)

// measureFor is how long one request measures folders. A test lowers it.
var measureFor = 2 * time.Second
