package audit

import "time"

const (
	// A shelf keeps keptFiles files, each of fileBytes and at most one entry more.
	keptFiles = 32
	fileBytes = 1 << 20
	// maxText is how many characters of a field are kept. No path that a worker serves is longer.
	maxText = 4096

	// repeatsWithin is the time in which the same admission, read or port is recorded once.
	repeatsWithin = time.Minute
	maxRecent     = 4096

	// A page has at most pageEntries entries, and ends once it has pageBytes.
	pageEntries = 1000
	pageBytes   = 256 << 10
)
