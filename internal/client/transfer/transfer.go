// Package transfer moves files and folders between this machine and a worker,
// over a [client.Client]. [Put] and [Get] skip what is identical, send only the
// difference of what has changed, and resume.
package transfer

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/awake"
	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Options says how to move a file or folder.
type Options struct {
	// Force replaces files that have other content.
	Force bool
	// OnProgress, if set, gets the bytes that are in place and their total.
	OnProgress func(done, total int64)
	// OnChecking, if set, is told when the transfer turns to what the receiver has already, and when it turns back.
	OnChecking func(checking bool)
	// Memory, if set, is a folder for what spares a later transfer the reading of files that have not changed.
	Memory string
	// Lineage, if set, names a series of versions of one file that go to different places.
	// [Put] then sends only the difference to the last of them. It needs Memory.
	Lineage string
	// Digest, if set, is the SHA-256 of the one file that [Put] sends, which it then reads only to send it.
	Digest string
	// Only, if set, has the files that [Put] sends of a folder, by their paths in it. Their links are followed wherever they lead.
	Only []string
	// Within, if set, is a folder that holds the destination of a [Get], and out of which no link may lead it.
	Within string
	// Accept, if set, is asked about each file and folder before a [Get] starts, by its path from the top, which is ".".
	Accept func(rel string, entry room.Entry) bool
}

// Moved is what a transfer did.
type Moved struct {
	Path    string `json:"path"` // the destination
	Files   int    `json:"files"`
	Skipped int    `json:"skipped"` // files that were identical already
	Bytes   int64  `json:"bytes"`   // that crossed the network
	// Omitted lists what an uploaded folder holds beside files and folders, such
	// as links that lead out of it. Of a download it lists the files that were not accepted.
	Omitted []string `json:"omitted,omitempty"`
	// Failed lists what did not arrive of a folder. All else did.
	Failed []Failure `json:"failed,omitempty"`
}

// mover is one transfer.
type mover struct {
	Options
	client *client.Client
	// worker is zero for a Python worker.
	worker room.Worker
	record *record
	// oneMode says that every file is rwx------, as after a copy from a disk that keeps no modes.
	oneMode bool

	mu          sync.Mutex
	moved       Moved
	done, total int64
	// checking counts the files that are being compared with what the receiver has.
	checking int
}

func newMover(ctx context.Context, c *client.Client, to string, how Options) (*mover, error) {
	m := &mover{Options: how, client: c, moved: Moved{Path: to}}
	if !c.Info().Native {
		return m, nil
	}
	welcome, err := c.Welcome(ctx)
	m.worker = welcome.Worker
	return m, err
}

func (m *mover) canSync() bool { return m.worker.Has(room.FeatureSync) }

// prepareStreams starts the round trips of the first stream, for a transfer that is likely to need one.
func prepareStreams(ctx context.Context, c *client.Client) {
	if link, err := c.Link(ctx); err == nil {
		link.PrepareStreams()
	}
}

// openRecord leaves out a single small file, which is compared sooner than a record is read.
func (m *mover) openRecord(top room.Entry, local, remote string) {
	if top.Dir || top.Size > blockSize {
		m.record = openRecord(m.Memory, local, remote)
	}
}

// destination is the receiving side of a transfer.
type destination interface {
	exists(ctx context.Context, rel string) bool
	// list may stop once it has most entries, and then sets More.
	list(ctx context.Context, rel string, most int) (room.ListReply, error)
	makeFolder(ctx context.Context, it item) error
	move(ctx context.Context, it item) error
	// moveBundle moves small files on a stream, and calls done for each in turn until the stream ends.
	moveBundle(ctx context.Context, on conduit, bundle []item, done func(room.Stored, error)) error
	// stamps puts the sender's and the receiver's in the order of a record.
	stamps(from, to string) (local, remote string)
}

// run goes on past a file that fails, and in the end names all that did.
func (m *mover) run(ctx context.Context, all *contents, to destination) (Moved, error) {
	defer awake.Hold()()
	defer m.record.save()
	m.oneMode = !slices.ContainsFunc(all.files, func(it item) bool { return !it.Private || !it.Executable })
	for _, it := range all.files {
		m.total += it.Size
	}
	(&tally{mover: m}).reused(0) // The total is known now.
	m.moved.Failed = all.unfit
	distinct, alike := splitAlike(all.files)
	p := m.plan(ctx, to, all.folders, distinct)
	if up, ok := to.(uploader); ok && p.newBytes >= checkedBytes {
		if err := m.client.CheckRoom(ctx, up.remote, p.newBytes); err != nil {
			return m.moved, err
		}
	}
	refused, err := m.makeFolders(ctx, to, all.folders)
	if err != nil {
		return m.moved, err
	}
	for _, list := range []*[]item{&p.bundled, &p.small, &p.large, &alike} {
		*list = slices.DeleteFunc(*list, refused.holds)
	}
	unsent, err := m.moveBundles(ctx, to, p.bundled)
	if err != nil {
		return m.moved, err
	}
	largeAtOnce := largeFiles
	if !m.client.Info().Native {
		largeAtOnce = 1
	}
	err = m.moveEach(ctx, append(p.small, unsent...), requestsAtOnce, to.move)
	if err == nil {
		err = m.moveEach(ctx, p.large, largeAtOnce, to.move)
	}
	if err == nil {
		err = m.moveEach(ctx, alike, 1, func(ctx context.Context, it item) error { return moveUnlessTaken(ctx, to, it) })
	}
	if err != nil {
		return m.moved, err
	}
	slices.SortFunc(m.moved.Failed, func(a, b Failure) int { return strings.Compare(a.Path, b.Path) })
	return m.moved, summarise(m.moved.Failed)
}

// plan sorts the files that have to be looked at by the way in which they go.
type plan struct {
	bundled, small, large []item
	// newBytes are in the files that the destination's folder is known to lack.
	newBytes int64
}

func (m *mover) plan(ctx context.Context, to destination, folders []folder, all []item) (p plan) {
	native := m.client.Info().Native
	var before *survey
	if len(folders) > 0 && native {
		before = surveyFolders(ctx, to, folders)
	}
	for _, it := range all {
		var there room.Entry
		var found, certain bool
		if before != nil {
			there, found, certain = before.find(it.rel)
		}
		local, remote := to.stamps(it.Stamp, there.Stamp)
		it.absent = certain && !found
		if it.absent {
			p.newBytes += it.Size
		}
		switch {
		case found && m.record.confirms(it.rel, local, remote):
			m.count(&tally{mover: m}, it, true)
		case it.Size > room.MaxBundled || !native:
			p.large = append(p.large, it)
		case it.absent || (found && m.Force && there.Size != it.Size):
			p.bundled = append(p.bundled, it)
		default:
			p.small = append(p.small, it)
		}
	}
	return p
}

// makeFolders makes the empty and the private folders, and those with names alike, a level
// at a time. The others come with their files. It returns those that would merge with another.
func (m *mover) makeFolders(ctx context.Context, to destination, folders []folder) (refused subtrees, err error) {
	spellings := map[string]int{}
	for _, dir := range folders {
		spellings[foldName(dir.rel)]++
	}
	levels := make([]struct{ distinct, alike []item }, maxTransferDepth+1)
	for _, dir := range folders {
		if level := &levels[len(dir.above)]; spellings[foldName(dir.rel)] > 1 {
			level.alike = append(level.alike, dir.item)
		} else if dir.entries == 0 || (dir.Private && m.canSync()) {
			level.distinct = append(level.distinct, dir.item)
		}
	}
	refused = subtrees{}
	makeUnlessTaken := func(ctx context.Context, it item) error {
		if err := checkNotTaken(ctx, to, it.rel); err != nil {
			refused[it.rel] = true
			return err
		}
		return to.makeFolder(ctx, it)
	}
	for _, level := range levels {
		if err := m.moveEach(ctx, slices.DeleteFunc(level.alike, refused.holds), 1, makeUnlessTaken); err != nil {
			return nil, err
		}
		if err := m.moveEach(ctx, slices.DeleteFunc(level.distinct, refused.holds), requestsAtOnce, to.makeFolder); err != nil {
			return nil, err
		}
	}
	return refused, nil
}

// moveEach notes the failures that concern one item, and stops at any other.
func (m *mover) moveEach(ctx context.Context, items []item, atOnce int, move func(context.Context, item) error) error {
	return inParallel(ctx, items, atOnce, func(ctx context.Context, it item) error {
		err := move(ctx, it)
		if err == nil || it.rel == "." || endsAll(ctx, err) {
			return err
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		m.moved.Failed = append(m.moved.Failed, newFailure(it.rel, err))
		return nil
	})
}

// file moves one file, in as many attempts as outages call for.
func (m *mover) file(ctx context.Context, to destination, it item, attempt func(conduit, *tally) (room.Stored, error)) error {
	t := &tally{mover: m}
	var stored room.Stored
	err := persist(ctx, m.client, func(on conduit) (err error) {
		if t.done > 0 {
			t.takeBack()
		}
		stored, err = attempt(on, t)
		return err
	})
	if err == nil {
		m.finish(to, t, it, stored)
	}
	return err
}

// finish notes a file that is in place.
func (m *mover) finish(to destination, t *tally, it item, stored room.Stored) {
	local, remote := to.stamps(it.Stamp, stored.Stamp)
	m.record.learn(it.rel, local, remote)
	m.count(t, it, stored.Same)
}

// sameFile is the outcome for a file whose content is there already. It gets the traits that it lacks.
func (m *mover) sameFile(
	old room.StatReply, traits room.Traits, addTraits func(room.FileTraits) (room.StatReply, error),
) (room.Stored, error) {
	traits.Private = traits.Private && !m.oneMode
	if old.Covers(traits) {
		return room.Stored{Path: old.Path, Same: true, Stamp: old.Stamp}, nil
	}
	_, err := addTraits(room.FileTraits{Path: old.Path, Traits: traits})
	return room.Stored{Path: old.Path, Same: true}, err
}
