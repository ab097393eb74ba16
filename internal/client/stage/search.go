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
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// search expands one word, on this machine or on the worker.
type search struct {
	*Stager
	wanted     func(name string) bool
	workingDir string
	on         side
	found
	folders int
	images  bool
}

func isPattern(word string) bool { return strings.ContainsAny(word, "*?[") }

// searchFor looks for videos, or for labels if the tracking has no model or the word names labels.
func (s *Stager) searchFor(word string, track *room.TrackSpec, worker room.Worker) *search {
	wanted := sleap.IsVideo
	if len(track.ModelPaths) == 0 || sleap.IsLabels(word) {
		wanted = sleap.IsLabels
	}
	return &search{Stager: s, wanted: wanted, workingDir: worker.WorkingDir}
}

// expand tries a word as a name on each of the sides in turn, and then as a pattern.
func (s *search) expand(ctx context.Context, word string) (found, error) {
	sides := []side{thisMachine, theWorker}
	if s.side != eitherSide {
		sides = []side{s.side}
	}
	for _, on := range sides {
		s.on = on
		given := s.pathOn(word)
		if entry, ok := s.stat(ctx, given); ok {
			return s.named(ctx, given, entry)
		}
	}
	for _, on := range sides {
		s.on = on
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
	s.found = found{root: slashpath.Dir(s.absolute(given))}
	if entry.Dir {
		entry = s.sumOfImages(ctx, given)
	}
	s.add(given, entry)
	return s.found, nil
}

func (s *search) add(given string, entry room.Entry) {
	v := video{path: given, full: s.absolute(given), side: s.on, folder: entry.Dir, size: entry.Size, modified: entry.Modified}
	if s.searched {
		v.project = filepath.FromSlash(s.root)
	}
	s.videos = append(s.videos, v)
}

// sumOfImages describes a folder by its images, as its own size and time stay when one is overwritten.
func (s *search) sumOfImages(ctx context.Context, dir string) room.Entry {
	sum := room.Entry{Dir: true}
	_, entries, _ := s.list(ctx, dir) // It has just been read.
	for _, entry := range entries {
		if sleap.IsImage(entry.Name) {
			sum.Size += entry.Size
			sum.Modified = max(sum.Modified, entry.Modified)
		}
	}
	return sum
}

// match goes down from dir along the parts of a pattern, of which ** is any number
// of folders. Below its end it takes everything. above has the real paths on the way.
func (s *search) match(ctx context.Context, dir string, parts, above []string) error {
	resolved, entries, err := s.list(ctx, dir)
	s.folders++
	switch {
	case err != nil && len(above) == 0 && len(parts) == 0:
		return err
	case err != nil && len(above) > 0 && ctx.Err() == nil:
		return fault.New(fault.KindOf(err), "cannot look for videos in %s: %w", dir, err)
	case err != nil || slices.Contains(above, resolved):
		return ctx.Err()
	case s.folders > maxFolders || len(above) > maxDepth || len(s.videos) > room.MaxBatch:
		return errTooMany()
	}
	above = append(above, resolved)
	anyDepth := len(parts) > 0 && parts[0] == "**"
	for _, entry := range entries {
		if isHidden(entry.Name) {
			continue
		}
		if entry.Name == "" || strings.Contains(entry.Name, "/") {
			return fault.New(fault.Failed, "the worker lists %.100q in %s, which is not the name of a file", entry.Name, dir)
		}
		rest, matches := s.matchPart(parts, entry.Name, anyDepth)
		switch file := slashpath.Join(dir, entry.Name); {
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
func (s *search) matchPart(parts []string, name string, anyDepth bool) (rest []string, matches bool) {
	if anyDepth {
		parts = parts[1:]
	}
	if len(parts) == 0 {
		return nil, true
	}
	pattern := parts[0]
	if s.onWindows() {
		pattern = strings.ToLower(pattern)
		name = strings.ToLower(name)
	}
	matches, _ = path.Match(pattern, name) // A pattern that is malformed matches nothing.
	return parts[1:], matches
}

func (s *search) onWindows() bool {
	if s.on == thisMachine {
		return portable.Windows
	}
	return slashpath.IsWindows(s.workingDir)
}

func (s *search) pathOn(word string) string {
	if s.on == thisMachine {
		return slashpath.Clean(filepath.ToSlash(word))
	}
	return slashpath.Clean(slashpath.From(s.workerPath(word)))
}

func (s *search) absolute(given string) string {
	if s.on == thisMachine {
		abs, _ := filepath.Abs(given) // Without a current folder, nothing would have been found.
		return filepath.ToSlash(abs)
	}
	if path.IsAbs(given) || slashpath.IsWindows(given) {
		return slashpath.Clean(given)
	}
	return slashpath.Join(slashpath.From(s.workingDir), given)
}

func (s *search) stat(ctx context.Context, given string) (room.Entry, bool) {
	if s.on == theWorker {
		there, ok := s.onWorker(ctx, given)
		return there.Entry, ok
	}
	info, err := os.Stat(given)
	if err != nil {
		return room.Entry{}, false
	}
	return room.Entry{Name: path.Base(given), Dir: info.IsDir(), Size: info.Size(), Modified: info.ModTime().UnixMilli()}, true
}

// list returns a folder's real path and its entries, with links followed.
func (s *search) list(ctx context.Context, dir string) (resolved string, entries []room.Entry, err error) {
	if s.on == theWorker {
		folder, err := s.Client.List(ctx, dir)
		return folder.Path, folder.Entries, err
	}
	if resolved, err = portable.RealPath(s.absolute(dir)); err != nil {
		return "", nil, err
	}
	all, err := os.ReadDir(dir)
	for _, e := range all {
		// A link that leads nowhere is kept, so that its video is reported and not passed over.
		entry, _ := s.stat(ctx, slashpath.Join(dir, e.Name()))
		entry.Name = e.Name()
		entries = append(entries, entry)
	}
	return resolved, entries, err
}
