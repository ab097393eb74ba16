package files

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// readDir returns up to most entries, in no order.
func (p place) readDir(most int) ([]fs.DirEntry, error) {
	f, info, err := p.open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if !info.IsDir() {
		return nil, room.Errorf(room.CodeBadRequest, "%s is not a folder", p.path)
	}
	entries, err := f.ReadDir(most)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return entries, err
}

type listed struct {
	room.Entry
	key string
}

// List returns one page of a folder. It leaves out whatever would not be served:
// private files, devices, and links that lead outside.
func (t *Tree) List(request room.ListRequest) (room.ListReply, error) {
	p, err := t.resolve(request.Path)
	if err != nil {
		return room.ListReply{}, err
	}
	entries, err := p.readDir(maxFolder + 1)
	switch {
	case err != nil:
		return room.ListReply{}, failure(request.Path, err)
	case len(entries) > maxFolder:
		return room.ListReply{}, room.Errorf(room.CodeTooLarge, "%s has more than %d entries", request.Path, maxFolder)
	case request.Offset < 0 || request.Limit < 0:
		return room.ListReply{}, room.Errorf(room.CodeBadRequest, "the offset and the limit cannot be negative")
	}
	all := t.served(p, entries)
	reply := room.ListReply{Path: p.path, Entries: []room.Entry{}, Total: len(all)}
	limit, space := min(cmp.Or(request.Limit, maxPage), maxPage), maxPageNames
	for _, e := range all[min(request.Offset, len(all)):] {
		if space -= len(e.Name); space < 0 || len(reply.Entries) == limit {
			reply.More = true
			break
		}
		reply.Entries = append(reply.Entries, e.Entry)
	}
	return reply, nil
}

// served sorts folders first, and then by name ignoring case.
func (t *Tree) served(dir place, entries []fs.DirEntry) (all []listed) {
	for _, e := range entries {
		path := filepath.Join(dir.path, e.Name())
		info, err := e.Info()
		if e.Type()&fs.ModeSymlink != 0 {
			_, info, err = t.Locate(path)
		}
		if err == nil && info != nil && (info.IsDir() || info.Mode().IsRegular()) && !t.isPrivate(path) {
			key := "1"
			if info.IsDir() {
				key = "0"
			}
			all = append(all, listed{entryOf(e.Name(), info), key + strings.ToLower(e.Name())})
		}
	}
	slices.SortFunc(all, func(a, b listed) int { return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.Name, b.Name)) })
	return all
}
