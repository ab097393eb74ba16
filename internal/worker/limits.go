package worker

import "time"

const (
	// leavePatience is how long a worker that keeps its jobs may take to exit.
	leavePatience = 5 * time.Second

	// hungPatience is how long a worker may take to end while a drive hangs. It leaves time to kill the jobs.
	hungPatience = 25 * time.Second

	// maxSessions counts admitted connections.
	maxSessions = 512
	// maxSessionsForGuests is how full the worker may be for a read-only peer to get
	// in. The remaining places are kept for those who may write.
	maxSessionsForGuests = 384
	// maxSessionsForPeople does the same for a personal key, so that its holder cannot keep a revocation out.
	maxSessionsForPeople = 480
	// maxInFlight is how many of one peer's requests are served at once. Past
	// it the worker reads no more from that peer until one has been answered.
	maxInFlight = 64
	// roomTimeout is how long a request waits for the budget. It is shorter than a client's patience with silence.
	roomTimeout = 20 * time.Second
	// firstFrameTimeout is how long an admitted peer may stay silent. The Python
	// CLI asks its user a question before it sends anything.
	firstFrameTimeout = time.Hour

	// rememberedReplies is how many of the latest changing requests can be
	// repeated without taking effect again.
	rememberedReplies = 4096

	// batchedBytes of a stream of many small files are read or written at a time.
	batchedBytes = 128 << 10

	// maxForwarded is how many connections to forwarded ports are open at once, for all peers together.
	maxForwarded = 1024

	// farewellTimeout is how long a worker that shuts down waits for slow peers.
	farewellTimeout = time.Second

	// hostRelayEvery is how often a worker that stands by tries to host the relay.
	hostRelayEvery = 2 * time.Second

	// peopleEvery is how often the keys in use are checked against the list of people and the clock.
	peopleEvery = time.Second
	// The list is read again at each handshake, and otherwise this often: while a personal key is
	// connected, while one has work that waits, and at other times.
	visitedListEvery = 2 * time.Second
	workingListEvery = 15 * time.Second
	idleListEvery    = time.Minute
	// unreadablePatience is how long the open connections of personal keys outlast a list that cannot be read.
	unreadablePatience = time.Minute

	// spreadEvery is how often a worker that knows of a revocation looks for others that do not. Each gets spreadTimeout.
	spreadEvery   = 15 * time.Second
	spreadTimeout = 30 * time.Second
	// The pause before another try at one that was not reached doubles, up to maxSpreadPause.
	maxSpreadPause = 10 * time.Minute

	// advertiseEvery is how often the relay's record of the worker's load is compared with the truth.
	advertiseEvery = 250 * time.Millisecond
)

// The pools of the worker's [budget].
var (
	requestMemory = shares{connection: 128 << 20, guests: 256 << 20, all: 512 << 20}
	streamMemory  = shares{connection: 160 << 20, guests: 384 << 20, all: 1 << 30}
	decodingTurns = shares{connection: 2, guests: 1, all: 3}
)

// What is taken from those pools, in bytes.
const (
	// A request costs replyCost, frameCopies times its length, and valueCost for each value in it.
	replyCost   = 1 << 20
	frameCopies = 4
	valueCost   = 256
	// streamCost covers a stream's first window and a forwarded port's buffers.
	streamCost = 384 << 10
	// grownWindows is how far the windows of one connection's streams can grow together. Only guests pay it.
	grownWindows = 32 << 20
	// A stream holds one piece of a file; or a small file, its request and the batches; or the largest chunk as it grows.
	pieceCost  = 256 << 10
	bundleCost = 4 << 20
	chunksCost = 17 << 20
)

// portDialTimeout is how long a forwarded port may take to accept a connection. A test lowers it.
var portDialTimeout = 10 * time.Second
