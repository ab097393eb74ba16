package files

import (
	"io/fs"
	"os"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func traitsOf(mode fs.FileMode) room.Traits {
	return room.Traits{Executable: mode.IsRegular() && mode&0o100 != 0, Private: mode&0o077 == 0}
}

// withTraits lets those who may read a program run it, and closes a private file to all but its owner.
func withTraits(mode fs.FileMode, traits room.Traits) fs.FileMode {
	mode = mode.Perm()
	if traits.Executable {
		mode |= (mode & 0o444) >> 2
	}
	if traits.Private {
		mode &= 0o700
	}
	return mode
}

// addTraits passes over a failure, since some file systems have no modes.
func addTraits(f *os.File, traits room.Traits) {
	if info, err := f.Stat(); err == nil && !traitsOf(info.Mode()).Covers(traits) {
		_ = f.Chmod(withTraits(info.Mode(), traits))
	}
}

// AddTraits gives a file traits that it lacks, as far as its file system and its owner allow.
func (t *Tree) AddTraits(request room.FileTraits) (room.StatReply, error) {
	f, err := t.OpenFile(request.Path)
	if err != nil {
		return room.StatReply{}, err
	}
	defer func() { _ = f.Close() }()
	addTraits(f, request.Traits)
	return t.Describe(room.StatRequest{Path: request.Path, Details: true})
}
