package carrier

import "time"

const (
	// MaxDirectLanes bounds the QUIC connections of one carrier.
	MaxDirectLanes = 16
	// MaxRelayedLanes is lower, since each takes two places of the relay's quotas.
	MaxRelayedLanes = 12
	// MaxStreams may be open at once. Opening another waits for one of them to end.
	MaxStreams = 256

	// A stream's window starts at firstWindow and grows with its speed, up to maxWindow.
	// All streams of a carrier together grow by at most windowBudget.
	firstWindow  = 256 << 10
	maxWindow    = 24 << 20
	windowBudget = 32 << 20
	// The first streams to be read get earlyWindow at once, while that leaves another its maxWindow.
	earlyWindow = 4 << 20
	// Past nearWindow, a window grows only to what fastestRate, in bytes a second, fills in a round trip.
	nearWindow  = 8 << 20
	fastestRate = 800e6
	// maxCredit is far above any window, so that a later release may have larger ones.
	maxCredit = 1 << 29
	// leastRoundTrip makes a window cover the pauses of a busy machine, however near it is.
	leastRoundTrip = 2 * time.Millisecond

	// maxSegment, with its header and TLS, still fits one message of the relay.
	maxSegment = 120 << 10
	// maxData is the most bytes in one frame.
	maxData = 128 << 10
	// maxUnsent is how much waits for a lane, and so how much a quiet stream waits behind.
	maxUnsent = 2 * maxSegment
	// maxHeld is how much is kept while an earlier segment is missing. Each counts heldOverhead more.
	maxHeld      = 16 << 20
	heldOverhead = 256

	// A lane may have leastInFlight unacknowledged, plus twice what it has delivered lately: in
	// a round trip and sharedSlack, or for a lane alone in two and loneSlack. It waits for
	// room for leastSegment.
	leastInFlight = 64 << 10
	leastSegment  = 12 << 10
	sharedSlack   = 5 * time.Millisecond
	loneSlack     = 150 * time.Millisecond
	// maxSharedFlight is what a TCP socket takes without blocking, with Linux's usual limit on its buffer.
	maxSharedFlight = 2 << 20

	// A lane with nothing to send sends an empty segment every pulseEvery, and
	// is dead when none has arrived for maxSilence.
	pulseEvery = 5 * time.Second
	maxSilence = 30 * time.Second

	// directTimeout bounds the handshake of a direct lane.
	directTimeout = 4 * time.Second
)
