package jobs

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// batch is a job that runs nothing itself. Its members are jobs in folders below its own.
type batch struct {
	*job
	// plan is nil in a batch that has ended.
	plan *runner.Plan
	// adding makes requests take turns, so that a video which is sent twice is added once.
	adding sync.Mutex

	// These belong to the queue's lock.
	members []*job
	byID    map[string]*job
	names   map[string]bool
	// pending members wait for a slot.
	pending []*job
	// lastAdded is when the client was last heard of.
	lastAdded time.Time
	// moreComing says that the client's next videos follow at once.
	moreComing bool
}

func newBatch(j *job, p *runner.Plan) *batch {
	return &batch{job: j, plan: p, byID: map[string]*job{}, names: map[string]bool{}, lastAdded: time.Now()}
}

// member returns nil if there is no such member, or if b is nil.
func (b *batch) member(id string) *job {
	if b == nil {
		return nil
	}
	return b.byID[id]
}

func (b *batch) addMember(member *job) {
	member.parent = b
	b.members = append(b.members, member)
	b.byID[member.id] = member
	b.names[member.snapshot().Name] = true
}

// countMember adds a member to the counts of its batch, or with by = -1 takes it out.
func countMember(status *room.BatchStatus, member room.Job, by int) {
	switch member.State {
	case room.Queued:
	case room.Running:
		status.Running += by
		if member.Stall() != nil {
			status.Stalled += by
		}
	case room.Succeeded:
		status.Succeeded += by
		if member.Doubtful() {
			status.Doubtful += by
		}
	case room.Cancelled, room.Stopped:
		status.Cancelled += by
	default:
		status.Failed += by
	}
	status.Added += by
	if member.Skipped {
		status.Skipped += by
	}
}

// recount takes a member's change of state, or the start or end of its stall.
// The counts need no saving, as the members' records have them.
func (b *batch) recount(before, after room.Job) {
	b.mu.Lock()
	defer b.mu.Unlock()
	countMember(b.rec.Job.Batch, before, -1)
	countMember(b.rec.Job.Batch, after, 1)
	if after.State == room.Running && b.rec.Job.State == room.Queued {
		markRunning(&b.rec)
		b.saveOrRemember()
	}
	if stall := after.Stall(); stall != nil {
		line := fmt.Sprintf("%s (%s): %v; `sleap-rtc cancel %[2]s` gives it up", after.Name, after.ID, stall)
		b.append(room.Stdout, []byte(safetext.Line(line)+"\n"))
	}
	if after.Started != 0 {
		b.announce(room.JobEvent(b.copyRecord().Job))
	}
}

// hasSlot reports whether any member has one. It is false if b is nil.
func (b *batch) hasSlot() bool {
	return b != nil && slices.ContainsFunc(b.members, func(member *job) bool { return member.group != nil })
}

func (q *Queue) takePending(b *batch) (pending []*job) {
	pending, b.pending = b.pending, nil
	q.waiting = without(q.waiting, b.job)
	return pending
}

// enqueueUnlessTwin queues a member, unless another one is making the same predictions.
// It then waits for that one to end, and is queued only to reuse its result.
func (q *Queue) enqueueUnlessTwin(member *job) {
	if first := q.working[member.work]; first != nil {
		first.twins = append(first.twins, member)
		return
	}
	if member.work != "" {
		q.working[member.work] = member
	}
	q.enqueue(member)
}

func (q *Queue) memberEnded(member *job) {
	b := member.parent
	if q.working[member.work] == member {
		delete(q.working, member.work)
	}
	for _, twin := range member.twins {
		if !twin.over && twin.parent.record().Closed != room.Cancelled {
			q.enqueueUnlessTwin(twin)
		}
	}
	member.twins = nil
	b.printOutcome(member.snapshot())
	q.endIfDone(b)
}

// printOutcome writes a member's line into the batch's output.
func (b *batch) printOutcome(member room.Job) {
	b.mu.Lock()
	defer b.mu.Unlock()
	status := b.rec.Job.Batch
	line := fmt.Sprintf("[%d/%d] %s: ", status.Ended(), status.Total, member.Name)
	switch {
	case member.Skipped, member.Started == 0 && member.State == room.Cancelled:
		return
	case member.State == room.Succeeded && member.Doubtful():
		line += "tracked, but no animal was found"
	case member.State == room.Succeeded:
		line += "tracked"
	default:
		line += fmt.Sprintf("%s (%s) %s", member.State, member.ID, member.Reason)
		if member.State == room.Failed && member.Hint != "" {
			line += "; " + member.Hint
		}
	}
	b.append(room.Stdout, []byte(safetext.Line(line)+"\n"))
}

// closeBatch takes no more videos, and ends those that have not started. With room.Cancelled it ends the others too.
func (q *Queue) closeBatch(b *batch, as room.JobState) {
	b.updateQuietly(func(rec *record) { rec.Closed = as })
	q.takePending(b)
	for _, member := range b.members {
		if !member.over && (as == room.Cancelled || member.snapshot().State == room.Queued) {
			q.dequeue(member) // The end of its twin may just have queued it.
			q.cancel(member)
		}
		// The batch would wait for it for ever.
		if as == room.Stopped && member.snapshot().Stall() != nil {
			task.Offer(member.stops)
		}
	}
	b.update(func(*record) {}) // This announces the final counts.
	q.endIfDone(b)
}

// closeForsakenBatches stops waiting for a client that has not come back.
func (q *Queue) closeForsakenBatches(now time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, j := range q.all {
		b := j.batch
		if b == nil || b.over {
			continue
		}
		// Videos that were said to follow at once are not coming.
		b.moreComing = b.moreComing && now.Sub(b.lastAdded) < journalPatience
		rec := b.record()
		wantsVideos := rec.Closed == "" && rec.Job.Batch.Added < rec.Job.Batch.Total
		if wantsVideos && now.Sub(b.lastAdded) > batchPatience {
			b.updateQuietly(func(rec *record) { rec.Closed = room.Failed })
			q.endIfDone(b)
		}
	}
	q.startWaiting()
}

func (q *Queue) endIfDone(b *batch) {
	rec := b.record()
	status := rec.Job.Batch
	if b.over || status.Ended() < status.Added || (status.Added < status.Total && rec.Closed == "") {
		return
	}
	b.plan = nil
	b.summarizeLocked()
	q.dismissKeptLocked()
	outcome := task.Outcome{State: room.Succeeded, ExitCode: new(0)}
	if undone := status.Total - status.Succeeded; undone > 0 {
		outcome = task.Outcome{
			State:  cmp.Or(rec.Closed, room.Failed),
			Reason: fmt.Sprintf("%d of %d videos were not tracked", undone, status.Total),
			Hint:   b.adviceLocked(),
		}
	}
	if outcome.State == room.Failed || status.Failed > 0 {
		outcome.ExitCode = new(1)
	}
	q.finish(b.job, outcome)
}

// unfinishedBatch returns the batch that a command with this key joins, or nil.
func (q *Queue) unfinishedBatch(key string, by Author) *job {
	for _, j := range q.all {
		if key == "" || j.batch == nil || j.over {
			continue
		}
		if rec := j.record(); rec.BatchKey == key && rec.Closed == "" && by.MayChange(rec.Job) {
			return j
		}
	}
	return nil
}
