package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Shared is the room's small text files.
type Shared struct {
	tree   *Tree
	events *room.Log

	// audience counts the peers that hear of changes, and arrived gets a value for each new one.
	audience atomic.Int32
	arrived  chan struct{}

	// mu is held while the disk is used. listMu is taken after it, and never waits for a drive.
	// Changing files needs both, and reading it either.
	mu     sync.Mutex
	listMu sync.Mutex
	files  map[string]sharedFile
	// removed is the rev of the latest removal, or of the start. An edit from
	// before it may be of a file that is gone, and does not bring it back.
	removed int64
}

type sharedFile struct {
	rev, size int64
	digest    string
	encoding  textEncoding
	// settled is the modification time, once that is old enough that another
	// write could not share it.
	settled time.Time
}

// Share finds the shared files. Their changes go to events.
func Share(tree *Tree, events *room.Log) *Shared {
	s := &Shared{tree: tree, events: events, files: map[string]sharedFile{}, arrived: make(chan struct{}, 1)}
	s.removed, _ = events.Revs()
	s.scan(false)
	return s
}

// Files lists the shared files by path.
func (s *Shared) Files() []room.SharedFile {
	s.listMu.Lock()
	defer s.listMu.Unlock()
	list := []room.SharedFile{}
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		list = append(list, room.SharedFile{Path: name, Rev: s.files[name].rev, Size: s.files[name].size})
	}
	return list
}

// load returns a file's text, and its record without a rev.
func (s *Shared) load(name string) (content string, record sharedFile, err error) {
	f, err := s.tree.OpenFile(name)
	if err != nil {
		return "", record, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err == nil && time.Since(info.ModTime()).Abs() > settledAfter {
		record.settled = info.ModTime()
	}
	data, err := io.ReadAll(io.LimitReader(f, maxShared+1))
	if err != nil {
		return "", record, failure(name, err)
	}
	if len(data) > maxShared {
		return "", record, errTooLargeToShare(name)
	}
	record.size, record.digest, record.encoding = int64(len(data)), Sum(data), encodingOf(data)
	content = record.encoding.decode(data)
	return content, record, checkText(name, content)
}

// refresh brings a file's record up to date with the disk. It runs under the lock.
func (s *Shared) refresh(name string, announce bool) (room.FileContent, error) {
	known, was := s.files[name]
	content, now, err := s.load(name)
	if errors.Is(err, drive.ErrHung) {
		return room.FileContent{}, err
	}
	s.listMu.Lock()
	defer s.listMu.Unlock()
	if err != nil {
		delete(s.files, name)
		if was {
			s.removed, _ = s.events.Append(room.FileEvent(name, nil)) // It is far below the size limit.
		}
		return room.FileContent{}, err
	}
	now.rev = known.rev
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
		const format = "shared files are in the working directory, %s, at paths of up to %d bytes"
		return "", room.Errorf(room.CodeNotAllowed, format, s.tree.dir, maxSharedPath).WithHint("use get and put")
	}
	rel = filepath.ToSlash(rel)
	if _, known := s.files[rel]; !known && len(s.files) >= maxSharedFiles {
		byRev := func(a, b string) int { return int(s.files[a].rev - s.files[b].rev) }
		s.listMu.Lock()
		defer s.listMu.Unlock()
		delete(s.files, slices.MinFunc(slices.Collect(maps.Keys(s.files)), byRev))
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
	if !s.isBase(cmp.Or(edit.BaseRev, edit.Rev), current.Rev) {
		conflict := room.Errorf(room.CodeConflict, "%s has changed since this edit began", name)
		if err == nil {
			conflict.Current = &current
		}
		return room.FileContent{}, conflict
	}
	data := s.files[name].encoding.encode(edit.Content)
	if len(data) > maxShared {
		return room.FileContent{}, errTooLargeToShare(name)
	}
	if _, err := s.tree.Put(ctx, room.FilePut{Path: name, Data: data, SHA256: Sum(data), Replace: true}); err != nil {
		return room.FileContent{}, err
	}
	saved, err := s.refresh(name, true)
	saved.Content = ""
	return saved, err
}

// isBase reports whether a peer that knew the room as of base knew a file as it
// is now. changed is the rev of the file's last change, or 0 if it does not exist.
func (s *Shared) isBase(base, changed int64) bool {
	newest, _ := s.events.Revs()
	return base == changed || (cmp.Or(changed, s.removed) <= base && base <= newest)
}
