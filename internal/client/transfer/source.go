package transfer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"unicode/utf8"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// localContents returns the top of an upload, and all that it holds.
func (m *mover) localContents(ctx context.Context, local string) (room.Entry, *contents, error) {
	info, err := os.Stat(local)
	if err != nil {
		return room.Entry{}, nil, unreadable(local, err)
	}
	top := describe(".", local, info)
	if info.Mode().IsRegular() {
		return top, &contents{files: []item{{Entry: top, rel: "."}}}, nil
	}
	if !info.IsDir() {
		return top, nil, fmt.Errorf("%s is neither a file nor a folder", local)
	}
	prepareStreams(ctx, m.client)
	if len(m.Only) > 0 {
		all, err := chosenContents(ctx, top, local, m.Only)
		return top, all, err
	}
	tree, err := files.Open(local)
	if err != nil {
		return top, nil, err
	}
	defer tree.Close()
	all, err := walk(ctx, top, func(_ context.Context, rel string) (room.ListReply, error) {
		listing, err := tree.ListAll(rel)
		if err == nil {
			m.noteOmitted(tree, local, rel, listing)
		}
		return listing, err
	})
	return top, all, err
}

func describe(name, local string, info fs.FileInfo) room.Entry {
	// Only the traits depend on where the file really is.
	if entry := files.EntryOf(name, info); entry.Traits == (room.Traits{}) {
		return entry
	}
	abs, _ := filepath.Abs(local) // Without either, its mode is believed.
	located, _ := portable.RealPath(abs)
	return files.DescribeAt(name, located, info)
}

// chosenContents is a folder as if it had only some files.
func chosenContents(ctx context.Context, top room.Entry, local string, only []string) (*contents, error) {
	listings := map[string][]room.Entry{}
	listed := map[string]bool{".": true}
	for _, file := range only {
		for rel := file; !listed[rel]; rel = path.Dir(rel) {
			info, err := os.Stat(filepath.Join(local, rel))
			if err != nil {
				return nil, unreadable(filepath.Join(local, rel), err)
			}
			listed[rel] = true
			entry := describe(path.Base(rel), filepath.Join(local, rel), info)
			listings[path.Dir(rel)] = append(listings[path.Dir(rel)], entry)
		}
	}
	return walk(ctx, top, func(_ context.Context, rel string) (room.ListReply, error) {
		return room.ListReply{Path: rel, Entries: listings[rel]}, nil
	})
}

// noteOmitted finds what a listing has left out.
func (m *mover) noteOmitted(tree *files.Tree, local, rel string, listing room.ListReply) {
	all, _ := os.ReadDir(listing.Path) // It has just been read.
	if len(all) == len(listing.Entries) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range all {
		_, err := tree.Stat(path.Join(rel, e.Name()))
		if err != nil || e.Type()&^(fs.ModeDir|fs.ModeSymlink|fs.ModeIrregular) != 0 {
			m.moved.Omitted = append(m.moved.Omitted, filepath.Join(local, rel, e.Name()))
		}
	}
}

func checkUTF8(path string) error {
	if !utf8.ValidString(path) {
		return room.NotUTF8(path)
	}
	return nil
}

func unreadable(local string, err error) error {
	var failed *fs.PathError
	if errors.As(err, &failed) {
		err = failed.Err
	}
	return fmt.Errorf("cannot read %s: %w", local, err)
}

// source is a local file on its way to the worker.
type source struct {
	*os.File
	info fs.FileInfo
	open room.UploadOpen
}

func (u uploader) openSource(it item) (source, error) {
	local := filepath.Join(u.local, it.rel)
	f, err := os.Open(local)
	if err != nil {
		return source{}, unreadable(local, err)
	}
	info, err := f.Stat()
	if err != nil {
		_ = f.Close()
		return source{}, unreadable(local, err)
	}
	open := room.UploadOpen{Path: remotePath(u.remote, it.rel), Size: info.Size(), Replace: u.Force, Traits: it.Traits}
	return source{f, info, open}, nil
}

// unchanged fails if the file has been written to, replaced or removed.
func (s source) unchanged() error {
	now, err := os.Stat(s.Name())
	if err != nil {
		return unreadable(s.Name(), err)
	}
	if now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime()) {
		return errChanged(s.Name())
	}
	return nil
}

// readWhole is for a file that fits into memory.
func (s source) readWhole() (room.FilePut, error) {
	data := make([]byte, s.open.Size)
	_, readErr := s.ReadAt(data, 0)
	if err := s.unchanged(); err != nil {
		return room.FilePut{}, err
	}
	if readErr != nil {
		return room.FilePut{}, unreadable(s.Name(), readErr)
	}
	return room.FilePut{
		Path: s.open.Path, Data: data, SHA256: files.Sum(data),
		Modified: s.info.ModTime().UnixMilli(), Replace: s.open.Replace, Traits: s.open.Traits,
	}, nil
}

// readSmall fails for a file whose size is no longer the one that was listed.
func (u uploader) readSmall(it item) (room.FilePut, error) {
	src, err := u.openSource(it)
	if err != nil {
		return room.FilePut{}, err
	}
	defer func() { _ = src.Close() }()
	if src.open.Size != it.Size {
		return room.FilePut{}, errChanged(src.Name())
	}
	return src.readWhole()
}
