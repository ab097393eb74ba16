package pycompat

// The authorized keys file.
const (
	maxKeysFile = 1 << 20
	maxKeys     = 1024
)

// maxUsername is the length in bytes of a name for the Python tool's login.
const maxUsername = 64
