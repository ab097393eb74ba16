package files

import (
	"io/fs"
	"os"
)

// ownership does not read access lists, so every file counts as ours.
func ownership(fs.FileInfo) (user, names int) { return os.Geteuid(), 1 }

// deviceOf is not needed where no file has traits.
func deviceOf(fs.FileInfo) uint64 { return 0 }
