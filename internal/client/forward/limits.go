package forward

import "time"

const (
	// maxRules is how many ports one command forwards.
	maxRules = 64
	// maxConnections are open at once, over all ports. It is below the 256 streams of a connection to a worker.
	maxConnections = 240
	// openPatience is how long a new connection waits for the worker, as during an outage.
	openPatience = 30 * time.Second
	// openAgain spaces its tries.
	openAgain = 250 * time.Millisecond
	// renewEvery spaces the tries to reach a worker that the client has given up.
	renewEvery = 10 * time.Second
	// acceptAgain is the pause after a listener's failure, as when the process has no descriptor left.
	acceptAgain = 100 * time.Millisecond
	// reportEvery spaces the reports of one port's failed connections.
	reportEvery = 10 * time.Second
)
