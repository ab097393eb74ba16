package files

import (
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func errPrivate(path string) error {
	return room.Errorf(room.CodeNotAllowed, "%s is one of sleap-rtc's own files, which are never served", path)
}

// isPrivate goes by the name alone.
func (t *Tree) isPrivate(path string) bool {
	return isPartial(filepath.Base(path)) || slices.ContainsFunc(t.private, func(p string) bool { return within(p, path) })
}

// isPrivateAlias finds what is private under a name that no symlink explains: a hard
// link, a bind mount, or another spelling on a share that ignores case.
func (t *Tree) isPrivateAlias(path string) bool {
	if len(t.private) == 0 || path == "" {
		return false
	}
	ways := slices.Collect(landmarks(path))
	for _, private := range t.private {
		for nearest := range landmarks(private) {
			if slices.ContainsFunc(ways, nearest.holds) {
				return true
			}
			break
		}
	}
	return false
}

// landmark describes a path by something that exists, and the way on from there.
type landmark struct {
	info fs.FileInfo
	rest string
}

func (l landmark) holds(other landmark) bool {
	return os.SameFile(l.info, other.info) && strings.HasPrefix(other.rest, l.rest)
}

// landmarks yields path and the folders above it, as far as they exist, nearest first.
func landmarks(path string) iter.Seq[landmark] {
	return func(yield func(landmark) bool) {
		for dir, rest := path, ""; ; dir, rest = filepath.Dir(dir), strings.ToLower(filepath.Base(dir))+"/"+rest {
			if info, err := os.Stat(dir); (err == nil && !yield(landmark{info, rest})) || dir == filepath.Dir(dir) {
				return
			}
		}
	}
}
