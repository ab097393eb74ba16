package files

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"
)

// sharedTypes are the files that a scan finds. Any other small text file in the
// working directory is shared once somebody has read or edited it.
var sharedTypes = []string{".yaml", ".yml", ".json", ".toml", ".txt", ".md", ".cfg", ".ini"}

func isSharedType(name string) bool {
	hidden := filepath.Base(name)[0] == '.'
	return !hidden && len(name) <= maxSharedPath && slices.Contains(sharedTypes, strings.ToLower(filepath.Ext(name)))
}

// Watch announces changes on disk until ctx ends. Notifications make that
// prompt, and find a new file in a folder too large to scan. It also polls,
// because they are silent about what other machines write to a network file system.
func (s *Shared) Watch(ctx context.Context) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		watcher = nil // The user's quota of watchers may be spent.
	} else {
		defer func() { _ = watcher.Close() }()
	}
	s.watch(ctx, watcher)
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
	poll := time.NewTicker(scanEvery)
	defer poll.Stop()
	for {
		select {
		case <-poll.C:
			s.subscribe(watcher, s.scan(true))
		case notice := <-notices:
			name, err := filepath.Rel(s.tree.dir, notice.Name)
			name = filepath.ToSlash(name)
			if err != nil || !isSharedType(name) || len(touched) == maxSharedFiles || slices.Contains(touched, name) {
				continue
			}
			touched = append(touched, name)
			if soon == nil {
				soon = time.After(settleTime)
			}
		case <-soon:
			s.update(touched, true)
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
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		info, _ := os.Stat(filepath.Join(s.tree.dir, name)) // It only says when to refresh, which checks the path.
		if known := s.files[name]; info == nil || info.Size() != known.size || !info.ModTime().Equal(known.settled) {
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
	budget, dirs := scanEntries, []string{"."}
	for i := 0; i < len(dirs) && budget > 0; i++ {
		p, err := s.tree.resolve(dirs[i])
		if err != nil {
			continue
		}
		entries, _ := p.readDir(min(budget, scanEntries/4)) // An unreadable folder shares nothing.
		budget -= len(entries) + scanEntries/100
		read = append(read, p.path)
		for _, e := range entries {
			switch name := filepath.ToSlash(filepath.Join(dirs[i], e.Name())); {
			case e.IsDir() && i == 0 && name[0] != '.':
				dirs = append(dirs, name)
			case e.Type().IsRegular() && isSharedType(name):
				if info, err := e.Info(); err == nil && info.Size() <= MaxShared {
					names = append(names, name)
				}
			}
		}
	}
	return names, read
}
