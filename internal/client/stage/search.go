package stage

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// search expands one word, on this machine or on the worker.
type search struct {
	*Stager
	wanted     func(name string) bool
	workingDir string
	local      bool
	found
	folders int
	images  bool
}

func isPattern(word string) bool { return strings.ContainsAny(word, "*?[") }

// The sides on which a search can look, as values of search.local.
const (
	thisMachine = true
	theWorker   = false
)

// searchFor looks for videos, or for labels if the tracking has no model or the word names labels.
func (s *Stager) searchFor(word string, track *room.TrackSpec, worker room.Worker) *search {
	wanted := sleap.IsVideo
	if len(track.ModelPaths) == 0 || sleap.IsLabels(word) {
		wanted = sleap.IsLabels
	}
	return &search{Stager: s, wanted: wanted, workingDir: worker.WorkingDir}
}

// expand tries a word as a name on each of the sides in turn, and then as a pattern.
func (s *search) expand(ctx context.Context, word string, sides ...bool) (found, error) {
	for _, local := range sides {
		s.local = local
		given := s.pathOn(word)
		if entry, ok := s.stat(ctx, given); ok {
			return s.named(ctx, given, entry)
		}
	}
	for _, local := range sides {
		s.local = local
		parts := strings.Split(s.pathOn(word), "/")
		first := slices.IndexFunc(parts, isPattern)
		if first < 0 {
			break
		}
		dir := cmp.Or(strings.Join(append(parts[:first:first], ""), "/"), ".")
		s.found = found{root: s.absolute(dir), searched: true}
		if err := s.match(ctx, dir, parts[first:], nil); err != nil || len(s.videos)+s.passed > 0 {
			return s.found, err
		}
	}
	return found{missing: true}, ctx.Err()
}

func (s *search) named(ctx context.Context, given string, entry room.Entry) (found, error) {
	if entry.Dir {
		s.found = found{root: s.absolute(given), searched: true}
		// A folder of images is itself a video.
		if err := s.match(ctx, given, nil, nil); err != nil || len(s.videos) > 0 || !s.images {
			return s.found, err
		}
	}
	s.found = found{root: path.Dir(s.absolute(given))}
	s.add(given, entry)
	return s.found, nil
}

func (s *search) add(given string, entry room.Entry) {
	s.videos = append(s.videos, video{path: given, full: s.absolute(given), local: s.local, folder: entry.Dir, size: entry.Size})
}

// match goes down from dir along the parts of a pattern, of which ** is any number
// of folders. Below its end it takes everything. above has the real paths on the way.
func (s *search) match(ctx context.Context, dir string, parts, above []string) error {
	realPath, entries, err := s.list(ctx, dir)
	s.folders++
	switch {
	case err != nil && len(above) == 0 && len(parts) == 0:
		return err
	case err != nil && len(above) > 0 && ctx.Err() == nil:
		return fault.New(fault.KindOf(err), "cannot look for videos in %s: %w", dir, err)
	case err != nil || slices.Contains(above, realPath):
		return ctx.Err()
	case s.folders > maxFolders || len(above) > maxDepth || len(s.videos) > room.MaxBatch:
		return errTooMany()
	}
	above = append(above, realPath)
	anyDepth := len(parts) > 0 && parts[0] == "**"
	for _, entry := range entries {
		// Hidden files include the ._ twins that macOS leaves on a shared drive.
		if strings.HasPrefix(entry.Name, ".") {
			continue
		}
		rest, matches := matchPart(parts, entry.Name, anyDepth)
		switch file := path.Join(dir, entry.Name); {
		case entry.Dir && matches:
			err = s.match(ctx, file, rest, above)
			// The folder can also be one of those that ** stands for.
			if err == nil && anyDepth && len(rest) > 0 {
				err = s.match(ctx, file, parts, above)
			}
		case entry.Dir && anyDepth:
			err = s.match(ctx, file, parts, above)
		case !matches || len(rest) > 0:
		case s.wanted(entry.Name):
			s.add(file, entry)
		default:
			s.passed++
			s.images = s.images || (len(above) == 1 && sleap.IsImage(entry.Name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// matchPart returns what is left of a pattern after a name.
func matchPart(parts []string, name string, anyDepth bool) (rest []string, matches bool) {
	if anyDepth {
		parts = parts[1:]
	}
	if len(parts) == 0 {
		return nil, true
	}
	matches, _ = path.Match(parts[0], name) // A pattern that is malformed matches nothing.
	return parts[1:], matches
}

func (s *search) pathOn(word string) string {
	if s.local {
		return path.Clean(filepath.ToSlash(word))
	}
	return path.Clean(s.workerPath(word))
}

func (s *search) absolute(given string) string {
	if s.local {
		abs, _ := filepath.Abs(given) // Without a current folder, nothing would have been found.
		return filepath.ToSlash(abs)
	}
	if path.IsAbs(given) || windowsPath.MatchString(given) {
		return path.Clean(given)
	}
	return path.Join(s.workingDir, given)
}

func (s *search) stat(ctx context.Context, given string) (room.Entry, bool) {
	if !s.local {
		there, ok := s.onWorker(ctx, given)
		return there.Entry, ok
	}
	info, err := os.Stat(given)
	if err != nil {
		return room.Entry{}, false
	}
	return room.Entry{Name: path.Base(given), Dir: info.IsDir(), Size: info.Size()}, true
}

// list returns a folder's real path and its entries, with links followed.
func (s *search) list(ctx context.Context, dir string) (realPath string, entries []room.Entry, err error) {
	if !s.local {
		folder, err := s.Client.List(ctx, dir)
		return folder.Path, folder.Entries, err
	}
	if realPath, err = filepath.EvalSymlinks(s.absolute(dir)); err != nil {
		return "", nil, err
	}
	all, err := os.ReadDir(dir)
	for _, e := range all {
		// A link that leads nowhere is kept, so that its video is reported and not passed over.
		entry, _ := s.stat(ctx, path.Join(dir, e.Name()))
		entry.Name = e.Name()
		entries = append(entries, entry)
	}
	return realPath, entries, err
}
