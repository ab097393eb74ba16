package files

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// gauge adds up one folder a little at a time, so that several can share a deadline fairly.
type gauge struct {
	tree *Tree
	room.FolderSize
	// partial counts the bytes of unfinished transfers. Bytes includes them.
	partial int64
	// open is the folder that is being read, and file its handle.
	open place
	file *folder
	todo []place
	// linked has the size and time of each file with several names, which counts once.
	linked map[[2]int64]bool
}

func (t *Tree) newGauge(dir place) *gauge {
	return &gauge{tree: t, todo: []place{dir}, linked: map[[2]int64]bool{}}
}

// step reads some entries, and reports whether the folder is done.
func (g *gauge) step(ctx context.Context) (done bool) {
	if g.file == nil {
		if len(g.todo) == 0 {
			return true
		}
		g.open, g.todo = g.todo[len(g.todo)-1], g.todo[:len(g.todo)-1]
		file, err := drive.Do(ctx, g.open.openDir, g.open.path)
		if err != nil {
			g.AtLeast = g.AtLeast || !missing(err)
			return false
		}
		g.file = file
	}
	file := g.file
	entries, err := drive.Do(ctx, func() ([]fs.DirEntry, error) { return file.ReadDir(measuredAtOnce) }, g.open.path)
	for _, entry := range entries {
		g.add(entry)
	}
	if err != nil {
		g.AtLeast = g.AtLeast || !errors.Is(err, io.EOF)
		g.closeFile()
	}
	return false
}

func (g *gauge) closeFile() {
	if g.file != nil {
		_ = g.file.Close()
		g.file = nil
	}
}

// add follows no link, and leaves out what is private.
func (g *gauge) add(entry fs.DirEntry) {
	at := g.open.child(entry.Name())
	partial := IsPartial(entry.Name())
	switch {
	case !partial && g.tree.isPrivate(at.path):
	case entry.IsDir() && len(g.todo) < maxUnmeasured:
		g.todo = append(g.todo, at)
	case entry.IsDir():
		g.AtLeast = true
	case entry.Type().IsRegular():
		info, err := entry.Info()
		if err != nil || g.seenBefore(info) {
			return
		}
		g.Bytes += info.Size()
		if partial {
			g.partial += info.Size()
		}
	}
}

func (g *gauge) seenBefore(info fs.FileInfo) bool {
	if _, names := ownership(info); names < 2 {
		return false
	}
	key := [2]int64{info.Size(), info.ModTime().UnixNano()}
	seen := g.linked[key]
	g.linked[key] = true
	return seen
}

// measuring lets two requests at a time walk folders.
var measuring = make(chan struct{}, 2)

// measure lets the gauges take turns until all are done, or the time is up.
func measure(ctx context.Context, gauges ...*gauge) {
	ctx, cancel := context.WithTimeout(ctx, measureFor)
	defer cancel()
	select {
	case measuring <- struct{}{}:
		defer func() { <-measuring }()
	case <-ctx.Done():
	}
	unfinished := slices.Clone(gauges)
	for len(unfinished) > 0 && ctx.Err() == nil {
		unfinished = slices.DeleteFunc(unfinished, func(g *gauge) bool { return ctx.Err() == nil && g.step(ctx) })
	}
	for _, g := range unfinished {
		g.AtLeast = true
		g.closeFile()
	}
}

// FolderSizes adds up the files below some folders of one folder.
func (t *Tree) FolderSizes(ctx context.Context, request room.FolderSizes) (reply room.FolderSizesReply, err error) {
	if len(request.Names) > room.MaxMeasured {
		return reply, room.Errorf(room.CodeTooLarge, "at most %d folders are measured at once", room.MaxMeasured)
	}
	parent, err := t.resolve(request.Path)
	if err != nil {
		return reply, err
	}
	var gauges []*gauge
	for _, name := range request.Names {
		dir, ok := t.folderIn(parent, name)
		g := t.newGauge(dir)
		if !ok {
			g.todo = nil
			g.AtLeast = true
		}
		gauges = append(gauges, g)
	}
	measure(ctx, gauges...)
	reply.Sizes = make([]room.FolderSize, len(gauges))
	for i, g := range gauges {
		reply.Sizes[i] = g.FolderSize
	}
	if disk, err := DiskOf(parent.path); err == nil {
		reply.Disk = &disk
	}
	return reply, nil
}

// folderIn resolves only a link, since to be resolved counts as a use of an upload.
func (t *Tree) folderIn(parent place, name string) (place, bool) {
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return place{}, false
	}
	dir := parent.child(name)
	info, err := dir.lstat()
	if err == nil && !info.IsDir() {
		dir, err = t.resolve(dir.path)
	}
	return dir, err == nil && !t.isPrivate(dir.path) && !t.private.hasAlias(dir.path)
}

// CheckRoom refuses what would not fit into a folder. Where that is in doubt, it does not.
func (t *Tree) CheckRoom(ctx context.Context, request room.DiskCheck) error {
	dir, err := t.resolve(request.Path)
	if err != nil {
		return err
	}
	if checkRoom(dir.path, request.Bytes) == nil {
		return nil
	}
	g := t.newGauge(dir)
	measure(ctx, g)
	if g.AtLeast {
		return nil
	}
	if refusal := checkRoom(dir.path, request.Bytes-g.partial); refusal != nil {
		return refusal.WithHint(room.MakeRoomHint)
	}
	return nil
}

// checkRoom returns nil if the bytes fit on the disk of a path, or if that tells no size.
func checkRoom(path string, bytes int64) *room.Error {
	disk, err := DiskOf(path)
	if err != nil || bytes <= disk.FreeBytes {
		return nil
	}
	needed, free := humanize.Bytes(uint64(bytes)), humanize.Bytes(uint64(disk.FreeBytes))
	return room.Errorf(room.CodeFailed, "%s: the disk is full: %s are needed, and %s are free", path, needed, free).
		WithHint("free some space and run the command again")
}
