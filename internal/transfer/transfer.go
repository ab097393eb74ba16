// Package transfer moves files and folders between this machine and a worker,
// over a [client.Client]. [Put] and [Get] skip what is identical, and resume.
package transfer

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/unicode/norm"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Options says how to move a file or folder.
type Options struct {
	// Force replaces files that have other content.
	Force bool
	// OnProgress, if set, gets the bytes that are in place and their total.
	OnProgress func(done, total int64)
}

// Moved is what a transfer did.
type Moved struct {
	Path    string `json:"path"` // the destination
	Files   int    `json:"files"`
	Skipped int    `json:"skipped"` // files that were identical already
	Bytes   int64  `json:"bytes"`   // that crossed the network
	// Omitted lists what an uploaded folder holds beside files and folders, such
	// as links that lead out of it.
	Omitted []string `json:"omitted,omitempty"`
}

// item is a file or an empty folder, at a path relative to the transfer's top.
type item struct {
	room.Entry
	rel string
}

// mover is one transfer.
type mover struct {
	Options
	client *client.Client
	fresh  bool // the destination did not exist

	mu          sync.Mutex
	moved       Moved
	done, total int64
}

// CheckName refuses what is not the name of one file on this system.
func CheckName(name string) error {
	if name == "." || name != filepath.Base(name) || !filepath.IsLocal(name) || (runtime.GOOS == "windows" && strings.ContainsAny(name, `<>"|?*`)) {
		return fmt.Errorf("%q cannot be the name of a file here; rename it, or get it alone under another name", name)
	}
	return nil
}

// walk lists a folder whose names may come from a hostile peer.
func walk(list func(rel string) (room.ListReply, error)) (items []item, err error) {
	seen := 0
	var visit func(dir item, above []string) error
	visit = func(dir item, above []string) error {
		folder, err := list(dir.rel)
		seen += len(folder.Entries)
		switch {
		case err != nil || slices.Contains(above, folder.Path): // a link back up
			return err
		case seen > maxTransferFiles || len(above) > maxTransferDepth:
			return fmt.Errorf("a transfer holds at most %d files, %d folders deep; move it in parts", maxTransferFiles, maxTransferDepth)
		case len(folder.Entries) == 0:
			items = append(items, dir)
		}
		for _, e := range folder.Entries {
			it := item{e, path.Join(dir.rel, e.Name)}
			if err := CheckName(e.Name); err != nil {
				return err
			}
			if e.Size < 0 {
				return fmt.Errorf("%q has a negative size", e.Name)
			}
			if !e.Dir {
				items = append(items, it)
			} else if err := visit(it, append(above, folder.Path)); err != nil {
				return err
			}
		}
		return nil
	}
	err = visit(item{Entry: room.Entry{Dir: true}, rel: "."}, nil)
	return items, err
}

// destination is what a transfer asks of the receiving side.
type destination struct {
	move   func(context.Context, item) error
	exists func(rel string) bool
	list   func(rel string) (room.ListReply, error)
}

// run moves many small files at once, since each costs a round trip or two.
func (m *mover) run(ctx context.Context, items []item, to destination) (Moved, error) {
	var small, large, alike []item
	folded := map[string]bool{}
	for _, it := range items {
		key := foldName(it.rel)
		m.total += it.Size
		switch {
		case folded[key]:
			alike = append(alike, it)
		case it.Size <= blockSize && m.client.Info().Native:
			small = append(small, it)
		default:
			large = append(large, it)
		}
		folded[key] = true
	}
	err := inParallel(ctx, small, smallFiles, to.move)
	if err == nil && m.client.Info().Native {
		err = inParallel(ctx, large, largeFiles, to.move)
	} else if err == nil {
		err = inParallel(ctx, large, 1, to.move)
	}
	if err == nil {
		err = inParallel(ctx, alike, 1, to.moveUnlessTaken)
	}
	return m.moved, err
}

// foldName drops what macOS or Windows ignores in a path: case, the way an
// accent is encoded, and dots and spaces that end a name.
func foldName(rel string) string {
	names := strings.Split(strings.ToLower(norm.NFC.String(rel)), "/")
	for i, name := range names {
		names[i] = strings.TrimRight(name, ". ")
	}
	return strings.Join(names, "/")
}

// moveUnlessTaken is for a name that differs from an earlier one only in ways
// that some file systems ignore. There it seems to exist, but is not listed.
func (to destination) moveUnlessTaken(ctx context.Context, it item) error {
	for rel, taken := it.rel, to.exists(it.rel); taken && rel != "."; rel = path.Dir(rel) {
		folder, err := to.list(path.Dir(rel))
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(folder.Entries, func(e room.Entry) bool { return e.Name == path.Base(rel) }) {
			return room.Errorf(room.CodeExists, "the receiver cannot tell %s from another name in its folder", rel).WithHint("rename one of them")
		}
	}
	return to.move(ctx, it)
}

func inParallel[T any](ctx context.Context, items []T, limit int, move func(context.Context, T) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(limit)
	for _, it := range items {
		if running.Err() == nil {
			group.Go(func() error { return move(running, it) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// tally counts one file's bytes, so that a new attempt can take them back.
type tally struct {
	mover *mover
	done  int64
}

func (t *tally) add(length int64, sent bool) {
	m := t.mover
	m.mu.Lock()
	defer m.mu.Unlock()
	t.done += length
	m.done += length
	if sent {
		m.moved.Bytes += length
	}
	if m.OnProgress != nil {
		m.OnProgress(m.done, m.total)
	}
}

// takeBack forgets the progress of an attempt that broke.
func (t *tally) takeBack() { t.add(-t.done, false) }

// file moves one file, in as many attempts as outages call for.
func (m *mover) file(ctx context.Context, it item, attempt func(conduit, *tally) (same bool, err error)) error {
	t := &tally{mover: m}
	var same bool
	err := persist(ctx, m.client, func(on conduit) (err error) {
		if t.done > 0 {
			t.takeBack()
		}
		same, err = attempt(on, t)
		return err
	})
	if err != nil {
		return err
	}
	t.add(it.Size-t.done, false)
	m.mu.Lock()
	defer m.mu.Unlock()
	if same {
		m.moved.Skipped++
	} else {
		m.moved.Files++
	}
	return nil
}

// inBackground starts work, and returns a function that waits for it and one
// that gives it up.
func inBackground(ctx context.Context, work func(context.Context) (string, error)) (wait func() (string, error), stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	wait = sync.OnceValues(func() (string, error) { return work(ctx) })
	var started sync.WaitGroup
	started.Go(func() { _, _ = wait() })
	return wait, func() {
		cancel()
		started.Wait()
	}
}

func remoteDigest(ctx context.Context, on conduit, frameType string, r room.Range) (string, error) {
	var reply room.RangeReply
	err := on.Call(ctx, frameType, r, &reply)
	return reply.SHA256, err
}
