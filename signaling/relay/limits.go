package relay

import "time"

// limits holds the bounds that tests shrink in order to reach them.
type limits struct {
	sockets           int // signaling sockets, tunnels and ends of joins on one node
	socketsPerAddress int // not applied to loopback, where a reverse proxy may be
	tunnels           int

	// A socket's budget. A message costs 1, plus 1 per costBytes that it moves.
	rate  float64
	burst int
	// backlog is how many bytes may wait for one slow peer.
	backlog int

	introduction time.Duration // to register, identify, allocate or be joined
	write        time.Duration // for one message
	heartbeat    time.Duration
	silence      time.Duration // of a peer, before its socket is closed
	recheck      time.Duration // of a session and a membership, in case a node missed their end
	credentials  time.Duration // life of TURN credentials
	clientQuota  int           // TURN allocations per registration
	workerQuota  int
	sourceQuota  int // allocations and ends of joins of one address
	roomQuota    int // the same of one room
	nodeQuota    int // the same in all
	destinations int // permissions and channels of one allocation

	// bridgeSilence is how long a join waits to hear from its other node.
	bridgeSilence time.Duration
}

func defaultLimits() limits {
	return limits{
		sockets:           50_000,
		socketsPerAddress: 4096,
		tunnels:           4096,
		rate:              500,
		burst:             2000,
		backlog:           2 << 20,
		introduction:      30 * time.Second,
		write:             20 * time.Second,
		heartbeat:         15 * time.Second,
		silence:           40 * time.Second,
		recheck:           time.Minute,
		credentials:       time.Hour,
		clientQuota:       64,
		workerQuota:       1024,
		sourceQuota:       2048,
		roomQuota:         2048,
		nodeQuota:         8192,
		destinations:      256,
		bridgeSilence:     nodeSilence,
	}
}

const (
	maxMessage = 128 << 10
	// maxDepth keeps a forwarded message within what Python's parser survives.
	maxDepth    = 32
	maxName     = 256 // bytes of a room name, peer id, role or session label
	maxMetadata = 16 << 10
	maxFilters  = 32 // tags and properties of one discovery
	// A peer list stays under the 1 MiB that NATS and Python's websockets accept.
	maxListPeers = 1000
	maxListBytes = 768 << 10
	// shortMetadata is what is left of each peer's metadata in a list that would not fit.
	shortMetadata = 1 << 10
	maxHeaders    = 32 << 10

	// A socket is charged 1 for each costBytes that it moves, and for each costPeers that it has searched.
	costBytes = 4 << 10
	costPeers = 100
	// accountsCost is charged on top for each question put to the database.
	accountsCost = 10

	// pythonSilence is long because a Python peer answers no ping while it prompts
	// its user, and exits when its socket is closed.
	pythonSilence   = 30 * time.Minute
	headerTimeout   = 10 * time.Second
	requestTimeout  = time.Minute
	accountsTimeout = 10 * time.Second
	// The database is asked every probeInterval whether it answers within probeTimeout.
	probeInterval     = 2 * time.Second
	probeTimeout      = 3 * time.Second
	outageLogInterval = 10 * time.Second
	// closeGrace is how long a peer gets to take its last messages.
	closeGrace    = 2 * time.Second
	shutdownGrace = 5 * time.Second

	udpBuffer = 4 << 20
	// maxPacket is the size of pion's buffers.
	maxPacket = 1600
	// packetBacklog is how many packets may wait in one allocation.
	packetBacklog = 2048

	// maxTURNUsername is STUN's limit, in bytes.
	maxTURNUsername = 512
	// nonceMACLength is in characters of base64.
	nonceMACLength = 16

	minTicket = 16
	// A node remembers between one and two times maxSpentTickets.
	maxSpentTickets = 32 << 10
	// bridgeWindow is how many bytes of one direction of a join may be between two
	// nodes. A message counts as at least leastWeight.
	bridgeWindow = 1 << 20
	leastWeight  = 4 << 10

	helloInterval = time.Second
	nodeSilence   = 10 * time.Second
	// strandedTime is how long after a node's last hello its peers may still be looking for another.
	strandedTime = time.Minute
	// helloWait is how long a new node listens for the others before it serves.
	helloWait  = 200 * time.Millisecond
	busTimeout = 3 * time.Second
	// maxKnownNodes counts dead nodes too, whose TURN credentials are still in use.
	maxKnownNodes = 1024
)
