package dashboard

import "time"

const (
	maxBody       = 16 << 10 // of a JSON request
	maxHeader     = 32 << 10
	headerTimeout = 10 * time.Second
	idleTimeout   = time.Minute
	// writeTimeout drops a browser that takes no frame for this long.
	writeTimeout = time.Minute

	// maxInvitationBody has room for the longest message that invite.Parse takes, and for its escapes.
	maxInvitationBody = 512 << 10
	// A download of what is selected has up to maxSelected names, in a request of maxDownloadBody.
	maxSelected     = 200
	maxDownloadBody = 128 << 10

	// maxTabs is how many tabs the laptop's dashboard connects at once.
	maxTabs = 64
	// maxHeld is how many tabs and workers' names it holds to their workers.
	maxHeld = 4096
	// maxLent is for how many rooms it holds a browser's secret.
	maxLent = 256

	// A download's address works once, within ticketLife.
	ticketLife = time.Minute
	maxTickets = 256
	// maxTicketsForGuests leaves the rest to holders of the full token.
	maxTicketsForGuests = 192
	// A video's address works until it has gone unused for passLife.
	passLife  = time.Hour
	maxPasses = 256
	// maxUnfinished uploads can be resumed.
	maxUnfinished = 256

	// linkFileLife is how long a browser has to read the file that leads it to the page.
	linkFileLife = time.Minute

	// Of a room's workers, the first maxProbes are checked by a handshake, whose
	// outcome is shown for trustLife.
	maxProbes    = 16
	probeTimeout = 5 * time.Second
	trustLife    = 5 * time.Minute
	maxTrusts    = 1024
)

// The laptop keeps up to maxKeptSessions for its tabs' transfers, each until it has gone unused
// for sessionIdle. Further tabs dial for each request. Tests lower both.
var (
	maxKeptSessions = 64
	sessionIdle     = 5 * time.Minute
)
