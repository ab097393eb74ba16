package jobs

import "time"

const (
	// spareSlots are for other jobs beside those of the cards, unless the admin sets a number.
	spareSlots = 3
	// defaultSlurmJobs are handed to the cluster at once.
	defaultSlurmJobs = 32
	// maxWaiting jobs can be queued.
	maxWaiting = 1000

	// maxArgs and maxArgBytes bound the command line of a run job.
	maxArgs     = 4096
	maxArgBytes = 128 << 10

	// keptJobs, keptMembers and keptBytes bound the records of jobs that have ended.
	keptJobs    = 1000
	keptMembers = 50_000
	keptBytes   = 16 << 30
	// The folders of videos that wait, or have been over for packAfter, are packed packAtOnce or more at a time.
	// The rest follow when the batch has ended.
	packAfter  = time.Minute
	packAtOnce = 500
	// maxHeld bytes of a job's output wait in memory while the disk is full.
	maxHeld = 16 << 20
	// tendEvery spaces the tries to save them.
	tendEvery = 2 * time.Second
	// maxOutline is the largest spec, as JSON, that a job's events repeat.
	maxOutline = 4 << 10
	maxRetries = 100

	// maxAdded videos come in one request, and a batch waits batchPatience for the next.
	maxAdded      = 1000
	batchPatience = 24 * time.Hour

	// keptRunnerPatience is how long a runner keeps sleap-nn loaded for a video that is still being uploaded.
	keptRunnerPatience = 2 * time.Minute
	// dismissalTakes is how long it may still be on its card once it is due to go.
	dismissalTakes = 2 * tendEvery

	// keyLifetime is how long after a submit its repeat is recognised.
	keyLifetime = 24 * time.Hour

	// maxPiece is the most output in one event.
	maxPiece = 8 << 10
	// pageBytes keeps a reply within the 64 KiB that every WebRTC peer takes.
	pageBytes = 56 << 10
	// maxPageBytes is the largest page of output that can be asked for.
	maxPageBytes = 384 << 10
	// welcomeBytes bounds the jobs in a welcome.
	welcomeBytes = 24 << 10
	// maxSummary and maxReason count characters.
	maxSummary = 200
	maxReason  = 500
	// maxWarnings of a job are listed; the rest are counted.
	maxWarnings = 10

	// A worker touches its claim every claimBeat. One on another host counts as
	// dead once its claim has not moved for claimPatience.
	claimBeat     = 5 * time.Second
	claimPatience = 12 * time.Second
	// A worker that has not touched its claim for claimDoubt reads it before it goes on. Else it does after trustedBeats.
	claimDoubt   = 8 * time.Second
	trustedBeats = 11
	// claimPoll spaces the looks at such a claim.
	claimPoll = 250 * time.Millisecond
	// maxNamesakes workers of one room and name can share a home.
	maxNamesakes = 256

	// journalPatience is how long a node's last report may trail the end of its Slurm job.
	journalPatience = 5 * time.Second
	// killAfter is how long a local runner may take to end its job before it is killed too.
	killAfter = 20 * time.Second
	// cancelAgain is how long a job of the cluster may ignore a cancel before it gets another.
	cancelAgain = 30 * time.Second

	// The pause after the cluster has refused or not answered starts at firstPause, and doubles up to longestPause.
	firstPause   = 2 * time.Second
	longestPause = time.Minute
	// maxFalseStarts is how often a job is submitted again after its task ended without starting on it.
	maxFalseStarts = 3
	// maxArray tasks are in one submission, and maxTaskVideos in one task.
	maxArray      = 1000
	maxTaskVideos = 32
	// Up to maxShortVideos share a task even if slots are free, while together they have no more than shortVideoBytes.
	maxShortVideos  = 4
	shortVideoBytes = 16 << 20
	// nextVideoPatience is how long a task may take to start on its next video before the cluster is asked about it.
	nextVideoPatience = 2 * time.Second

	// While jobs wait, nvidia-smi is asked every lookAtCardsEvery who uses the cards. An answer serves for cardsStale.
	lookAtCardsEvery = 10 * time.Second
	cardsStale       = 2 * time.Second
	// Only the first announcedPlaces of the queue get an event when they move up.
	announcedPlaces = 20
	// statusBytes bounds each of the two lists of jobs in a status.
	statusBytes = 18 << 10
)

// exportFor is how long a request for tables goes on to further jobs. A test lowers it.
var exportFor = 30 * time.Second

// The pause between two readings of a journal grows to these. Each answer of the cluster causes a reading too.
var (
	runningPolls = pauses{watched: time.Second, alone: 5 * time.Second}
	pendingPolls = pauses{watched: 5 * time.Second, alone: time.Minute}
)
