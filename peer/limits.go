package peer

import "time"

const (
	maxMessage = 512 << 10
	// Send blocks when leastSendWindow and two congestion windows are
	// unacknowledged, or sendWindow if that is less.
	leastSendWindow = 64 << 10
	sendWindow      = 1 << 20
	// cwndStep speeds up recovery from loss, without the harm that a minimum
	// window does to a slow link.
	cwndStep = 32 << 10
	// maxRTO makes data flow again soon after a short outage.
	maxRTO = 2 * time.Second

	// A link is dead after disconnectedAfter plus failedAfter of silence, which
	// pion looks for at each keep-alive. The three stay under 8 s together.
	keepAliveEvery    = 500 * time.Millisecond
	disconnectedAfter = 4 * time.Second
	failedAfter       = 3300 * time.Millisecond
	// flushTimeout bounds Close's wait for the peer to acknowledge what was sent.
	flushTimeout = 2 * time.Second
	// alertGrace is how long the socket stays open for the last packet to a Python peer.
	alertGrace = 100 * time.Millisecond

	// directHeadStart is how long a dial tries without TURN, and relayedWait
	// how long a direct path may still overtake a working relayed one.
	directHeadStart = 700 * time.Millisecond
	relayedWait     = 300 * time.Millisecond
	// stunGrace is how long after the answer both sides may lack a reply from STUN before TURN is tried at once.
	stunGrace = 25 * time.Millisecond
	// stunPatience is how long a listener waits for STUN before it advertises that it has no UDP.
	stunPatience = time.Second
	// gatherTimeout is what a silent STUN server costs a peer that cannot trickle.
	gatherTimeout = 2 * time.Second
	relayTimeout  = 15 * time.Second
	// probeTimeout is how long Probe waits for an answer over UDP.
	probeTimeout = 3 * time.Second
	// openTimeout bounds the way from an offer to an open channel.
	openTimeout = 20 * time.Second

	// A listener keeps at most maxPending connections that have not finished the
	// handshake, maxPendingPerPeer of them from one relay peer. Each holds its
	// place for leastHold at least, unless it is admitted.
	maxPending        = 256
	maxPendingPerPeer = 8
	leastHold         = time.Second
	// offersPerSecond are answered for each key, and as many for all strangers together.
	offersPerSecond = 100
	offerBurst      = 1024
	// maxChannels is how many channels a client may open. Only the first and the control channel are served.
	maxChannels = 8
	// maxCandidates is how many ICE candidates of the other side are used.
	maxCandidates = 64

	// fullPacket is a message that SCTP cannot send without a packet of its full size.
	fullPacket = 1200
	// fullDatagram is the UDP payload of such a packet.
	fullDatagram = 1228
	// A path is stalled when only keep-alives have arrived for checkPatience in CheckPath,
	// or for stallPatience at any time. Both span more than one retransmission.
	checkPatience = 4 * time.Second
	stallPatience = 6 * time.Second

	// maxControlMessage fits an SDP. maxControlBacklog is how much the other side may leave unread.
	maxControlMessage = 64 << 10
	maxControlBacklog = 256 << 10
	// carrierTimeout bounds the making of a carrier, and carrierRetry is how long a failure to make one stands.
	carrierTimeout = 20 * time.Second
	carrierRetry   = 30 * time.Second
	// A client may ask for carrierBurst carriers, and then for one a second.
	carrierBurst = 8

	// A listener registers again after firstRedial, then twice as long each time up to longestRedial.
	firstRedial   = 250 * time.Millisecond
	longestRedial = 5 * time.Second
	// quitDelay lets a Python CLI print its verdict before the relay ends it. It is
	// shorter than that tool takes to start, so the quit cannot hit the user's next run.
	quitDelay = 250 * time.Millisecond
)
