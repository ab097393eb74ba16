package jobs

import (
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// halt keeps a batch from submitting after somebody has cancelled one of its tasks in the cluster. If another task
// was there at the time and goes on, only the one was meant. If none does, the batch's waiting videos are cancelled too.
type halt struct {
	// The cancel came between these two times.
	after, noticed time.Time
}

// haltLocked takes note that the task of a member was cancelled outside sleap-rtc.
func (q *Queue) haltLocked(member *job) {
	b, g := member.parent, member.group
	after := g.submitted
	if g.seen.After(after) {
		after = g.seen
	}
	if b.halt != nil && b.halt.after.Before(after) {
		after = b.halt.after
	}
	b.halt = &halt{after: after, noticed: time.Now()}
	q.cluster.Hurry()
}

// noteSeen records that the cluster had the task of a job waiting or running when it was asked.
func (q *Queue) noteSeen(j *job, asked time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j.group.seen = asked
	if j.owner().halt != nil {
		task.Offer(q.dispatchWanted)
	}
}

// settleHaltsLocked lets each halted batch go on or cancels its waiting videos, if it is clear by now which.
func (q *Queue) settleHaltsLocked() {
	for _, j := range q.all {
		if j.halt == nil {
			continue
		}
		witnesses := slices.DeleteFunc(slices.Clone(q.groups), func(g *group) bool {
			return g.jobs[0].owner() != j || g.submitted.After(j.halt.after)
		})
		switch {
		case len(witnesses) == 0:
			j.halt = nil
			const reason = "the Slurm jobs of its batch were cancelled outside sleap-rtc"
			q.endWaitingLocked(j, task.Outcome{State: room.Cancelled, Reason: reason})
		case slices.ContainsFunc(witnesses, func(g *group) bool { return g.seen.After(j.halt.noticed) }):
			j.halt = nil
		}
	}
}
