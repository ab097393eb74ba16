package nn

import (
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	// maxPackageFiles can be in a training package, and it may grow maxPackageRatio-fold when unpacked.
	maxPackageFiles = 1000
	maxPackageRatio = 100

	// maxPeers can be connected to one of a job's ZMQ sockets: a process for each GPU.
	maxPeers         = 64
	handshakeTimeout = 30 * time.Second
	// drainTimeout is how long the last messages may take once the trainer has exited.
	drainTimeout = 2 * time.Second
	// batchEvery spaces the reports of batches; stopEvery, the repeats of the stop command.
	batchEvery = 500 * time.Millisecond
	stopEvery  = 200 * time.Millisecond

	// A step has stalled once it has been quiet for stallFactor times its longest pause, and for
	// shortestStall. While it loads, evaluates or saves it has no pace, and unpacedStall counts.
	stallFactor  = 3
	unpacedStall = 10 * time.Minute

	// maxResidentRuns programs run in one Python process. This bounds a leak where its memory cannot be measured.
	maxResidentRuns = 1000

	// lookAgain spaces the looks for a sleap-nn that has been installed or updated.
	lookAgain = time.Minute
	// askCardsAgain spaces the questions to a PyTorch that cannot use a card, as it may have been replaced.
	askCardsAgain = 10 * time.Minute
	// maxCardProblem counts the characters of its reason.
	maxCardProblem = 250
	// tailBytes of the output are searched for a known cause of failure.
	tailBytes = 16 << 10
)

// These bound a real process, which synctest cannot wait for, so tests lower them.
var (
	// versionTimeout allows for importing PyTorch from a cold network drive.
	versionTimeout = 3 * time.Minute
	// relinkTimeout bounds a relinking that is no part of a job.
	relinkTimeout = 5 * time.Minute
	shortestStall = time.Minute
	stopPatience  = room.StopPatience
	// watchEvery spaces the looks for a stall.
	watchEvery = time.Second
)
