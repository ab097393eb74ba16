package pycompat

// The authorized keys file.
const (
	maxKeysFile = 1 << 20
	maxKeys     = 1024
)
