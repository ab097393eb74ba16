package files

import (
	"cmp"
	"context"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const (
	// privateHead is how much of a file is searched for keys.
	privateHead = 64 << 10
	// membersLife is how long the list of the files in private folders is used while no folder has changed.
	membersLife = time.Second
)

// Private says what a tree never serves.
type Private struct {
	// Paths are files and folders, which need not exist yet.
	Paths []string
	// Folder, if set, is the name of folders that are private wherever they are.
	Folder string
	// HoldsKey, if set, recognises a private file by its first bytes.
	HoldsKey func(head []byte) bool
}

// privateSet recognises private files under any name.
type privateSet struct {
	Private
	// What is on a drive that hangs is judged by these, so that the other drives can still be served.
	infos    lastSeen[fs.FileInfo]
	ways     lastSeen[route]
	contents lastSeen[[]member]

	listing atomic.Pointer[listing]
}

// listing has the files directly in the private folders, as of a time when the paths led to from.
type listing struct {
	members []member
	at      time.Time
	from    []fs.FileInfo
}

type member struct {
	path string
	info fs.FileInfo
}

func newPrivateSet(private Private) *privateSet {
	var paths []string
	for _, path := range private.Paths {
		if abs, err := filepath.Abs(path); err == nil && path != "" {
			// What cannot be followed is kept as written.
			resolved, _ := drive.Do(context.Background(), func() (string, error) { return followLinks(abs) }, abs)
			paths = append(paths, abs, cmp.Or(resolved, abs))
		}
	}
	slices.Sort(paths)
	private.Paths = slices.Compact(paths)
	return &privateSet{Private: private}
}

// answering returns the paths that are not known to be on a drive that hangs.
func (s *privateSet) answering() []string {
	return slices.DeleteFunc(slices.Clone(s.Paths), func(path string) bool { return drive.Check(path) != nil })
}

// stat returns nil for what is missing.
func (s *privateSet) stat(path string) fs.FileInfo {
	if err := drive.Check(path); err != nil {
		return s.infos.keep(path, nil, err)
	}
	return s.infos.keep(path, statOrNil(path), nil)
}

func statOrNil(path string) fs.FileInfo {
	info, _ := os.Stat(path)
	return info
}

func errPrivate(path string) error {
	return room.Errorf(room.CodeNotAllowed, "%s is one of sleap-rtc's own files, which are never served", path)
}

func errHoldsKey(path string) error {
	return room.Errorf(room.CodeNotAllowed, "%s holds a room secret or a token, so it is never served", path).
		WithHint("take the key out of the file on the worker, or copy the file by other means")
}

// isPrivate goes by the name alone.
func (t *Tree) isPrivate(path string) bool {
	if IsPartial(filepath.Base(path)) {
		return true
	}
	for name := range strings.SplitSeq(path, string(filepath.Separator)) {
		if name != "" && strings.EqualFold(name, t.private.Folder) {
			return true
		}
	}
	return slices.ContainsFunc(t.private.Paths, func(p string) bool { return within(p, path) })
}

// hasAlias finds what is private under a name that no symlink in it explains: a hard link, a
// bind mount, another spelling on a share that ignores case, or the target of a private symlink.
func (s *privateSet) hasAlias(path string) bool {
	if len(s.Paths) == 0 || path == "" {
		return false
	}
	// The paths have most of their folders in common.
	seen := map[string]fs.FileInfo{}
	ways := slices.Collect(landmarks(path, seen, statOrNil))
	for _, private := range s.Paths {
		for nearest := range landmarks(private, seen, s.stat) {
			if slices.ContainsFunc(ways, nearest.holds) {
				return true
			}
			break
		}
	}
	return len(ways) > 0 && ways[0].info.Mode().IsRegular() && s.hasFile(ways[0].info)
}

// checkOpened judges the file itself, since its name may have come to mean another after it was resolved.
func (s *privateSet) checkOpened(path string, f *os.File, info fs.FileInfo) error {
	if s.hasFile(info) {
		return errPrivate(path)
	}
	if s.HoldsKey == nil {
		return nil
	}
	head := make([]byte, min(info.Size(), privateHead))
	n, _ := f.ReadAt(head, 0) // The caller's own read meets the same error.
	if s.HoldsKey(head[:n]) {
		return errHoldsKey(path)
	}
	return nil
}

// hasFile reports whether file is a private one, or one directly in a private folder.
func (s *privateSet) hasFile(file fs.FileInfo) bool {
	current := make([]fs.FileInfo, len(s.Paths))
	for i, path := range s.Paths {
		current[i] = s.stat(path)
		if os.SameFile(file, current[i]) {
			return true
		}
	}
	for _, m := range s.membersOf(current) {
		if !os.SameFile(file, m.info) {
			continue
		}
		// A new file may have been given the number of a deleted one.
		if drive.Check(m.path) != nil || os.SameFile(file, statOrNil(m.path)) {
			return true
		}
	}
	return false
}

// membersOf takes what Paths lead to now, with nil for those that are missing.
func (s *privateSet) membersOf(current []fs.FileInfo) []member {
	last := s.listing.Load()
	if last != nil && time.Since(last.at) < membersLife && slices.EqualFunc(current, last.from, sameFolderContent) {
		return last.members
	}
	now := &listing{at: time.Now(), from: current}
	for i, info := range current {
		if dir := s.Paths[i]; info != nil && info.IsDir() {
			found, err := drive.Do(context.Background(), func() ([]member, error) { return filesIn(dir), nil }, dir)
			now.members = append(now.members, s.contents.keep(dir, found, err)...)
		}
	}
	s.listing.Store(now)
	return now.members
}

func sameFolderContent(now, before fs.FileInfo) bool {
	if now == nil || !now.IsDir() {
		return true
	}
	return os.SameFile(now, before) && now.ModTime().Equal(before.ModTime())
}

// filesIn follows symlinks.
func filesIn(dir string) (found []member) {
	entries, _ := os.ReadDir(dir) // Private.HoldsKey covers the secrets in a folder that cannot be listed.
	for _, entry := range entries {
		if entry.IsDir() {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			found = append(found, member{path, info})
		}
	}
	return found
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
// seen has what was looked at before, with nil for what is missing.
func landmarks(path string, seen map[string]fs.FileInfo, stat func(string) fs.FileInfo) iter.Seq[landmark] {
	return func(yield func(landmark) bool) {
		for dir, rest := path, ""; ; dir, rest = filepath.Dir(dir), strings.ToLower(filepath.Base(dir))+"/"+rest {
			if _, known := seen[dir]; !known {
				seen[dir] = stat(dir)
			}
			if info := seen[dir]; (info != nil && !yield(landmark{info, rest})) || dir == filepath.Dir(dir) {
				return
			}
		}
	}
}
