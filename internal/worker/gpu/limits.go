package gpu

import "time"

const (
	// maxCards of a machine are used.
	maxCards = 64
	// MaxShares jobs can use one card at once.
	MaxShares = 64
	// maxName counts the characters of a card's name.
	maxName = 100

	// findTimeout bounds nvidia-smi at the start, and useTimeout where a client waits for it.
	findTimeout = 10 * time.Second
	useTimeout  = 3 * time.Second
)
