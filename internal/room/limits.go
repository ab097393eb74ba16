package room

// Protocol names this version of the frames in a worker's metadata.
const Protocol = "sleap-rtc/1"

const (
	// MaxFrame is the size of the largest frame, text or binary.
	MaxFrame = 512 << 10
	// MaxID is the length of the longest request id, as JSON.
	MaxID = 128
	// MaxPeerName is the number of characters kept of a peer's name.
	MaxPeerName = 64

	// LogEvents is how many events the replay buffer holds.
	LogEvents = 5000
	// LogBytes bounds it too; the first reached counts.
	LogBytes = 16 << 20
)
