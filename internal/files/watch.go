package files

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
)

// sharedTypes are the files that a scan finds. Any other small text file in the
// working directory is shared once somebody has read or edited it.
var sharedTypes = []string{".yaml", ".yml", ".json", ".toml", ".txt", ".md", ".cfg", ".ini"}

func isSharedType(name string) bool {
	hidden := filepath.Base(name)[0] == '.'
	return !hidden && len(name) <= maxSharedPath && slices.Contains(sharedTypes, strings.ToLower(filepath.Ext(name)))
}

// Watch announces changes on disk until ctx ends. Notifications make that
// prompt, and find a new file in a folder too large to scan. They are silent about what
// other machines write to a network drive, so it also polls while somebody attends.
func (s *Shared) Watch(ctx context.Context) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		watcher = nil // The user's quota of watchers may be spent.
	} else {
		defer func() { _ = watcher.Close() }()
	}
	s.watch(ctx, watcher)
}

// Attend has the disk polled until leave is called.
func (s *Shared) Attend() (leave func()) {
	s.audience.Add(1)
	select {
	case s.arrived <- struct{}{}:
	default:
	}
	return func() { s.audience.Add(-1) }
}

// poller looks less often while nothing changes, and searches less often where that takes many calls.
type poller struct {
	pause      time.Duration
	nextSearch time.Time
}

// poll returns the folders that it read, if any.
func (p *poller) poll(s *Shared) (dirs []string) {
	before := s.Files()
	var found []string
	if !time.Now().Before(p.nextSearch) {
		found, dirs = s.discover()
		p.nextSearch = time.Now().Add(time.Duration(len(dirs)-1) * searchPause)
	}
	s.update(found, true)
	p.pause = min(max(2*p.pause, shortestPoll), longestPoll)
	if !slices.Equal(before, s.Files()) {
		p.pause = shortestPoll
	}
	return dirs
}

// watch only polls if watcher is nil.
func (s *Shared) watch(ctx context.Context, watcher *fsnotify.Watcher) {
	var (
		notices  <-chan fsnotify.Event
		failures <-chan error
		soon     <-chan time.Time
		touched  []string
	)
	if watcher != nil {
		notices, failures = watcher.Events, watcher.Errors
	}
	s.subscribe(watcher, s.scan(true))
	var polls poller
	poll := time.NewTimer(shortestPoll)
	defer poll.Stop()
	for {
		select {
		case <-s.arrived:
			// A command that is over in a moment causes no poll.
			if polls.pause != shortestPoll {
				polls.pause = shortestPoll
				poll.Reset(shortestPoll)
			}
		case <-poll.C:
			if s.audience.Load() == 0 {
				polls.pause = 0
				continue
			}
			s.subscribe(watcher, polls.poll(s))
			poll.Reset(polls.pause)
		case notice := <-notices:
			name, err := filepath.Rel(s.tree.dir, notice.Name)
			name = filepath.ToSlash(name)
			// A new folder is searched soon, and notifies us from then on.
			if notice.Has(fsnotify.Create) && path.Dir(name) == "." && path.Ext(name) == "" && polls.pause > shortestPoll {
				polls.pause = shortestPoll
				poll.Reset(shortestPoll)
			}
			if err != nil || !isSharedType(name) || len(touched) == maxSharedFiles || slices.Contains(touched, name) {
				continue
			}
			touched = append(touched, name)
			if soon == nil {
				soon = time.After(settleTime)
			}
		case <-soon:
			s.updateOnly(touched)
			touched, soon = nil, nil
		case <-failures: //nolint:errcheck // The poll makes up for lost notices.
		case <-ctx.Done():
			return
		}
	}
}

func (s *Shared) subscribe(watcher *fsnotify.Watcher, dirs []string) {
	// BSD and macOS would hold a descriptor for every file in each folder.
	if watcher == nil || (runtime.GOOS != "linux" && runtime.GOOS != "windows") {
		return
	}
	// Windows holds a watched folder open, and on some disks its name stays taken after it has been removed.
	if runtime.GOOS == "windows" {
		dirs = dirs[:min(1, len(dirs))]
	}
	watched := watcher.WatchList()
	for _, dir := range dirs {
		if len(watched) < maxWatched && !slices.Contains(watched, dir) && watcher.Add(dir) == nil {
			watched = append(watched, dir)
		}
	}
}

// scan looks for new and changed files, and returns the folders that it read.
func (s *Shared) scan(announce bool) (dirs []string) {
	names, dirs := s.discover()
	s.update(names, announce)
	return dirs
}

// update checks the files that are followed, and starts to follow those found.
func (s *Shared) update(found []string, announce bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := s.tree.resolve("."); err != nil {
		return // The files of a drive that is away have not been removed.
	}
	s.updateLocked(slices.Sorted(maps.Keys(s.files)), found, announce)
}

// updateOnly is update for these files alone.
func (s *Shared) updateOnly(names []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.updateLocked(names, names, true)
}

func (s *Shared) updateLocked(followed, found []string, announce bool) {
	for _, name := range followed {
		known, follows := s.files[name]
		if !follows {
			continue
		}
		info, _ := os.Stat(filepath.Join(s.tree.dir, name)) // It only says when to refresh, which checks the path.
		if info == nil || info.Size() != known.size || !info.ModTime().Equal(known.settled) {
			_, _ = s.refresh(name, announce) // What can no longer be read is announced as gone.
		}
	}
	for _, name := range found {
		// Half of the places stay free for files that peers ask for.
		if _, known := s.files[name]; !known && len(s.files) < maxSharedFiles/2 {
			_, _ = s.refresh(name, announce)
		}
	}
}

// discover reads the working directory and the folders directly in it, as far
// as its budget goes.
func (s *Shared) discover() (names, read []string) {
	top, err := s.tree.resolve(".")
	if err != nil {
		return nil, nil
	}
	budget, dirs := scanEntries, []string{"."}
	for i := 0; i < len(dirs) && budget > 0; i++ {
		// A file is checked fully before it is followed.
		p, most := top.child(dirs[i]), min(budget, scanEntries/4)
		if s.tree.isPrivate(p.path) {
			continue
		}
		entries, err := drive.Do(context.Background(), func() ([]fs.DirEntry, error) { return p.readDir(most) }, p.path)
		if errors.Is(err, drive.ErrHung) {
			continue // Any other folder that cannot be read just shares nothing.
		}
		budget -= len(entries) + scanEntries/100
		read = append(read, p.path)
		for _, e := range entries {
			switch name := filepath.ToSlash(filepath.Join(dirs[i], e.Name())); {
			case e.IsDir() && i == 0 && name[0] != '.':
				dirs = append(dirs, name)
			case e.Type().IsRegular() && isSharedType(name):
				if info, err := e.Info(); err == nil && info.Size() <= maxShared {
					names = append(names, name)
				}
			}
		}
	}
	return names, read
}
