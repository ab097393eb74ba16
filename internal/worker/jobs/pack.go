package jobs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// keepPacking moves the folders of videos that have ended into packs, until the queue closes. A home has only so many inodes.
func (q *Queue) keepPacking() {
	tick := time.NewTicker(packAfter)
	defer tick.Stop()
	for {
		select {
		case <-q.ctx.Done():
			return
		case now := <-tick.C:
			q.packEnded(now.Add(-packAfter))
		}
	}
}

// packEnded packs the videos that ended before a time. It makes no file call if there are none.
func (q *Queue) packEnded(before time.Time) {
	for _, j := range q.newestFirst() {
		p := q.nextPacking(j, before)
		if len(p.members) == 0 {
			continue
		}
		q.tenure.ensure()
		if err := q.pack(p); err != nil && q.ctx.Err() == nil {
			j.log().Warn("cannot pack the records of a batch's videos; they stay as they are", "err", err)
			return
		}
	}
}

// packing is what goes into one pack.
type packing struct {
	batch *batch
	// members has how often each had been saved.
	members map[*job]int
	// done reports whether no task needs the folder of this submission any more.
	done func(arrayDir string) bool
}

func (q *Queue) nextPacking(j *job, before time.Time) packing {
	q.mu.Lock()
	defer q.mu.Unlock()
	b := j.batch
	if b == nil {
		return packing{}
	}
	members, ended, needed := map[*job]int{}, map[string]bool{}, map[string]bool{}
	for _, member := range b.members {
		_, unsaved := q.unsaved.Load(member)
		member.mu.Lock()
		switch {
		case !member.over || unsaved || member.rec.Job.Ended > before.UnixMilli():
			needed[member.rec.ArrayDir] = true
		case member.loose:
			members[member] = member.saves
			fallthrough
		default:
			ended[member.rec.ArrayDir] = true
		}
		member.mu.Unlock()
	}
	whole := b.over && len(needed) == 0
	if !whole && len(members) < q.packAtOnce {
		return packing{}
	}
	return packing{b, members, func(name string) bool { return whole || (ended[name] && !needed[name]) }}
}

func (q *Queue) pack(p packing) error {
	dir := p.batch.dir
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	var arrays, folders []string
	present := map[string]bool{}
	for _, entry := range entries {
		present[entry.Name()] = true
		if strings.HasPrefix(entry.Name(), arrayPrefix) && p.done(entry.Name()) {
			arrays = append(arrays, entry.Name())
		}
	}
	for member := range p.members {
		if name := filepath.Base(member.dir); present[name] {
			folders = append(folders, name)
		}
	}
	slices.Sort(folders)
	packed, err := store.Pack(q.ctx, dir, append(folders, arrays...))
	if err != nil {
		return err
	}
	for member, saves := range p.members {
		if q.ctx.Err() != nil {
			return nil
		}
		q.tenure.ensure()
		member.movedTo(packed[filepath.Base(member.dir)], saves)
	}
	for _, name := range arrays {
		_ = os.RemoveAll(filepath.Join(dir, name)) // Otherwise it goes with the batch.
	}
	return nil
}

// movedTo removes the folder of a job that is now in a pack, unless its record has been saved again meanwhile.
func (j *job) movedTo(packed store.Packed, saves int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.files.Add(packed)
	if j.saves == saves {
		j.loose = false
		_ = os.RemoveAll(j.dir) // What stays is the same as in the pack.
	}
}
