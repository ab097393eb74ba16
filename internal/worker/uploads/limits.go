package uploads

import "time"

const (
	// DefaultKeep is how long an upload stays after its last use, unless the admin sets a time.
	DefaultKeep = 30 * day
	// minKeep outlasts the staging of a job, and the differences between clocks. maxKeep fits a Duration.
	minKeep = time.Hour
	maxKeep = 36500 * day

	day = 24 * time.Hour
	// sweepsPerKeep is how often the uploads are looked at in that time, but at least once a day.
	sweepsPerKeep = 30
	// claimEvery spaces the renewals of one claim.
	claimEvery = time.Minute

	// maxSearched is how many files and folders one search for pointers visits. Past it, nothing is removed.
	maxSearched = 20_000_000
	// searchBlock is how much of a file is searched at a time.
	searchBlock = 256 << 10
	// maxAbout is the size of the largest description of a worker that is read.
	maxAbout = 1 << 20
)
