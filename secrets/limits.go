package secrets

import "time"

const (
	secretSize = 32
	tokenSize  = 24

	personalSize = 32
	finderSize   = 16
	maxGrant     = 192

	maxRoomName        = 128
	maxSecretFile      = 4 << 10
	maxCredentialsFile = 4 << 20

	// lockTimeout is how long a writer of credentials.json waits for its turn.
	lockTimeout = time.Minute
	// staleLock is the age at which a lock folder counts as left by a crash.
	staleLock = 20 * time.Second
	lockPoll  = 10 * time.Millisecond
	// heldPatience is how long Windows is given to let go of a file.
	heldPatience = time.Second
)
