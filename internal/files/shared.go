package files

import (
	"context"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// sharedTypes are the files that a scan finds. Any other small text file in the
// working directory is shared once somebody has read or edited it.
var sharedTypes = []string{".yaml", ".yml", ".json", ".toml", ".txt", ".md", ".cfg", ".ini"}

// Shared is the room's small text files. It polls, because inotify is silent
// about what other machines write to a network file system.
type Shared struct {
	tree   *Tree
	events *room.Log

	mu    sync.Mutex
	files map[string]sharedFile
}

type sharedFile struct {
	rev, size int64
	digest    string
	// settled is the modification time, once that is old enough that another
	// write could not share it.
	settled time.Time
}

// Share finds the shared files. Their changes go to events.
func Share(tree *Tree, events *room.Log) *Shared {
	s := &Shared{tree: tree, events: events, files: map[string]sharedFile{}}
	s.scan(false)
	return s
}

// Watch announces changes on disk until ctx ends.
func (s *Shared) Watch(ctx context.Context) {
	for {
		select {
		case <-time.After(scanEvery):
			s.scan(true)
		case <-ctx.Done():
			return
		}
	}
}

// Files lists the shared files by path.
func (s *Shared) Files() []room.SharedFile {
	s.mu.Lock()
	defer s.mu.Unlock()
	list := []room.SharedFile{}
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		list = append(list, room.SharedFile{Path: name, Rev: s.files[name].rev, Size: s.files[name].size})
	}
	return list
}

func (s *Shared) scan(announce bool) {
	found := s.discover()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		_, info, _ := s.tree.Locate(name) // No info sends it on to refresh.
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

// discover reads the working directory and the folders directly in it.
func (s *Shared) discover() (names []string) {
	budget, dirs := scanEntries, []string{"."}
	for i := 0; i < len(dirs) && budget > 0; i++ {
		p, err := s.tree.resolve(dirs[i])
		if err != nil {
			continue
		}
		entries, _ := p.readDir(min(budget, scanEntries/4)) // An unreadable folder shares nothing.
		budget -= len(entries) + scanEntries/100
		for _, e := range entries {
			switch name := filepath.ToSlash(filepath.Join(dirs[i], e.Name())); {
			case e.Name()[0] == '.' || len(name) > maxSharedPath:
			case e.IsDir() && i == 0:
				dirs = append(dirs, name)
			case e.Type().IsRegular() && slices.Contains(sharedTypes, strings.ToLower(filepath.Ext(name))):
				if info, err := e.Info(); err == nil && info.Size() <= MaxShared {
					names = append(names, name)
				}
			}
		}
	}
	return names
}

func checkText(name, content string) error {
	switch {
	case len(content) > MaxShared:
		return room.Errorf(room.CodeTooLarge, "%s is larger than a shared file's %d bytes", name, MaxShared).WithHint("use get and put")
	case !utf8.ValidString(content) || strings.ContainsRune(content, 0):
		return room.Errorf(room.CodeBadRequest, "%s is not UTF-8 text", name).WithHint("use get and put")
	}
	return nil
}

func (s *Shared) load(name string) (content string, modified time.Time, err error) {
	f, err := s.tree.OpenFile(name)
	if err != nil {
		return "", modified, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err == nil && time.Since(info.ModTime()).Abs() > 3*scanEvery {
		modified = info.ModTime()
	}
	data, err := io.ReadAll(io.LimitReader(f, MaxShared+1))
	if err != nil {
		return "", modified, failure(name, err)
	}
	return string(data), modified, checkText(name, string(data))
}

// refresh brings a file's record up to date with the disk. It runs under the lock.
func (s *Shared) refresh(name string, announce bool) (room.FileContent, error) {
	known, was := s.files[name]
	content, settled, err := s.load(name)
	if err != nil {
		if delete(s.files, name); was {
			_, _ = s.events.Append(room.FileEvent(name, nil)) // It is far below the size limit.
		}
		return room.FileContent{}, err
	}
	now := sharedFile{rev: known.rev, size: int64(len(content)), digest: Sum([]byte(content)), settled: settled}
	switch {
	case !announce:
		_, now.rev = s.events.Revs()
	case now.digest != known.digest:
		if now.rev, err = s.events.Append(room.FileEvent(name, &content)); err != nil {
			return room.FileContent{}, err
		}
	}
	s.files[name] = now
	return room.FileContent{Path: name, Rev: now.rev, Content: content}, nil
}

// name returns a peer's path as the room knows it, and makes room to follow it.
// It runs under the lock.
func (s *Shared) name(path string) (string, error) {
	p, err := s.tree.resolve(path)
	if err != nil {
		return "", err
	}
	rel, err := filepath.Rel(s.tree.dir, p.path)
	if err != nil || !within(s.tree.dir, p.path) || len(rel) > maxSharedPath {
		return "", room.Errorf(room.CodeNotAllowed, "shared files are in the working directory, %s, at paths of up to %d bytes", s.tree.dir, maxSharedPath).
			WithHint("use get and put")
	}
	rel = filepath.ToSlash(rel)
	if _, known := s.files[rel]; !known && len(s.files) >= maxSharedFiles {
		delete(s.files, slices.MinFunc(slices.Collect(maps.Keys(s.files)), func(a, b string) int { return int(s.files[a].rev - s.files[b].rev) }))
	}
	return rel, nil
}

// Read returns a shared file as it is on the disk now.
func (s *Shared) Read(path string) (room.FileContent, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	name, err := s.name(path)
	if err != nil {
		return room.FileContent{}, err
	}
	return s.refresh(name, true)
}

// Edit replaces a file atomically, unless it has changed since the edit's base.
func (s *Shared) Edit(ctx context.Context, edit room.FileEdit) (room.FileContent, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	name, err := s.name(edit.Path)
	if err == nil {
		err = checkText(name, edit.Content)
	}
	if err != nil {
		return room.FileContent{}, err
	}
	current, err := s.refresh(name, true)
	if err != nil && !room.HasCode(err, room.CodeNotFound) {
		return room.FileContent{}, err
	}
	if edit.BaseRev != current.Rev {
		conflict := room.Errorf(room.CodeConflict, "%s has changed since this edit began", name)
		if err == nil {
			conflict.Current = &current
		}
		return room.FileContent{}, conflict
	}
	data := []byte(edit.Content)
	if _, err := s.tree.Put(ctx, room.FilePut{Path: name, Data: data, SHA256: Sum(data), Replace: true}); err != nil {
		return room.FileContent{}, err
	}
	saved, err := s.refresh(name, true)
	saved.Content = ""
	return saved, err
}
