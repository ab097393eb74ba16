package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

type listed struct {
	room.Entry
	key string
}

// paged is the folder that a peer is in the middle of. Reading and sorting it
// again for each page would make a large folder cost the square of its size.
type paged struct {
	mu      sync.Mutex
	path    string
	entries []listed
	expiry  *time.Timer
	// reading is held while a large folder is read, so that many requests do not each hold one in memory.
	reading sync.Mutex
}

func (c *paged) get(path string) []listed {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.path != path {
		return nil
	}
	return c.entries
}

func (c *paged) set(path string, entries []listed) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.expiry != nil {
		c.expiry.Stop()
	}
	c.path, c.entries = path, entries
	if entries != nil {
		c.expiry = time.AfterFunc(pagedFor, func() { c.set("", nil) })
	}
}

// List returns one page of a folder. It leaves out whatever would not be served:
// private files, devices, and links that lead outside.
func (t *Tree) List(request room.ListRequest) (room.ListReply, error) {
	p, err := t.resolve(request.Path)
	if err != nil {
		return room.ListReply{}, err
	}
	if request.Offset < 0 || request.Limit < 0 {
		return room.ListReply{}, room.Errorf(room.CodeBadRequest, "the offset and the limit cannot be negative")
	}
	all := t.paged.get(p.path)
	if all == nil || request.Offset == 0 {
		all, err = t.readAll(p)
		if err != nil {
			return room.ListReply{}, failure(request.Path, err)
		}
		if len(all) > maxPage {
			t.paged.set(p.path, all)
		} else if t.paged.get(p.path) != nil {
			t.paged.set("", nil)
		}
	}
	reply := room.ListReply{Path: p.path, Entries: []room.Entry{}, Total: len(all)}
	limit, space := min(cmp.Or(request.Limit, maxPage), maxPage), maxPageNames
	for _, e := range all[min(request.Offset, len(all)):] {
		space -= len(e.Name)
		if space < 0 || len(reply.Entries) == limit {
			reply.More = true
			break
		}
		if !request.Details {
			e.Details = room.Details{}
		}
		reply.Entries = append(reply.Entries, e.Entry)
	}
	return reply, nil
}

// ListAll is [Tree.List] for all of a folder, with details.
func (t *Tree) ListAll(path string) (room.ListReply, error) {
	p, err := t.resolve(path)
	if err != nil {
		return room.ListReply{}, err
	}
	all, err := t.readAll(p)
	if err != nil {
		return room.ListReply{}, failure(path, err)
	}
	reply := room.ListReply{Path: p.path, Total: len(all)}
	for _, e := range all {
		reply.Entries = append(reply.Entries, e.Entry)
	}
	return reply, nil
}

// readAll sorts folders first, and then by name ignoring case.
func (t *Tree) readAll(dir place) (all []listed, err error) {
	f, err := dir.openDir()
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	count := 0
	for {
		// A drive that hangs must not keep the turn at large folders.
		entries, err := drive.Do(context.Background(), func() ([]fs.DirEntry, error) { return f.ReadDir(maxPage) }, dir.path)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if count <= largeFolder && count+len(entries) > largeFolder {
			t.paged.reading.Lock()
			defer t.paged.reading.Unlock() // It is locked once at most.
		}
		count += len(entries)
		if count > t.maxFolder {
			return nil, room.Errorf(room.CodeTooLarge, "%s has more than %d entries", dir.path, t.maxFolder)
		}
		all = append(all, t.served(dir, entries)...)
	}
	slices.SortFunc(all, func(a, b listed) int { return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.Name, b.Name)) })
	return all, nil
}

func (t *Tree) served(dir place, entries []fs.DirEntry) (all []listed) {
	for _, e := range entries {
		path := filepath.Join(dir.path, e.Name())
		located := path
		info, err := e.Info()
		// A junction is irregular.
		if e.Type()&(fs.ModeSymlink|fs.ModeIrregular) != 0 {
			located, info, err = t.Locate(path)
		}
		if err == nil && info != nil && (info.IsDir() || info.Mode().IsRegular()) && !t.isPrivate(path) {
			key := "1"
			if info.IsDir() {
				key = "0"
			}
			all = append(all, listed{DescribeAt(e.Name(), located, info), key + strings.ToLower(e.Name())})
		}
	}
	return all
}
