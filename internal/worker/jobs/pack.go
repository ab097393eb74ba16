package jobs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// keepPacking moves the folders of videos that have ended, or that wait, into packs until the queue closes.
// A home has only so many inodes.
func (q *Queue) keepPacking() {
	tick := time.NewTicker(packAfter)
	defer tick.Stop()
	for {
		select {
		case <-q.ctx.Done():
			return
		case <-tick.C:
		case <-q.packWanted:
		}
		q.packVideos(time.Now().Add(-packAfter))
	}
}

// packVideos packs the videos that wait, and those that ended before a time. It makes no file call if there are none.
func (q *Queue) packVideos(before time.Time) {
	q.packing.Lock()
	defer q.packing.Unlock()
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
		case !member.over && member.group == nil && member.loose && !member.prepared && !unsaved:
			members[member] = member.saves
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
	if j.saves != saves {
		return
	}
	// A task that an earlier worker submitted may yet come for it.
	if !j.rec.Job.State.Ended() && runner.Prepared(j.dir) {
		j.prepared = true
		return
	}
	j.loose = false
	_ = os.RemoveAll(j.dir) // What stays is the same as in the pack.
}

// loosenLocked gives a job that is in a pack its folder again, for a change.
func (j *job) loosenLocked() error {
	j.saves++
	if j.loose {
		return nil
	}
	if err := os.Mkdir(j.dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	j.loose = true
	return nil
}

// prepare readies the job's folder for a runner, which reads no pack.
func (j *job) prepare() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.prepared = true
	// A record that is in the folder can be saved over on a full disk.
	if !j.loose {
		j.saveOrRemember()
	}
	if err := j.loosenLocked(); err != nil {
		return err
	}
	return errors.Join(runner.UnpackPlan(j.files), runner.Prepare(j.dir))
}
