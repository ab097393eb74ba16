package jobs

import (
	"errors"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/cluster"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
)

// dispatch hands the waiting jobs to the cluster, until the queue closes. It makes one submission
// at a time, so answers cannot overtake each other. unsettled is the last worker's, or nil.
func (q *Queue) dispatch(unsettled *handover) {
	if unsettled != nil {
		q.settle(unsettled, nil)
	}
	for q.ctx.Err() == nil {
		q.mu.Lock()
		h, later := q.nextHandoverLocked()
		q.mu.Unlock()
		if h != nil {
			q.handOver(h)
			continue
		}
		select {
		case <-q.ctx.Done():
		case <-q.dispatchWanted:
		case <-later:
		}
	}
}

// nextHandoverLocked takes what is to be submitted now. If there is nothing, later may say when to look again.
func (q *Queue) nextHandoverLocked() (h *handover, later <-chan time.Time) {
	q.settleHaltsLocked()
	first, rest := q.splitWaitingLocked()
	if q.freeSlots(false) == 0 {
		q.recallTasksLocked(len(first))
		return nil, nil
	}
	soonest := longestPause
	for _, j := range slices.Concat(first, rest) {
		if j.halt != nil {
			continue
		}
		gate := q.gateOf(j)
		if left := time.Until(gate.opens); left > 0 {
			j.sayWhyWaiting(gate.why)
			soonest = min(soonest, left)
			continue
		}
		tasks := [][]*job{{j}}
		if j.batch != nil {
			tasks = j.batch.nextTasks(min(q.freeSlots(true), gate.tasks))
		}
		if len(tasks) > 0 {
			q.passTurnLocked(j)
			return q.newHandoverLocked(j, tasks), nil
		}
	}
	return nil, time.After(soonest)
}

// splitWaitingLocked returns the jobs that go before any batch, and the rest, both in order.
// Single jobs go first until they have half of the slots.
func (q *Queue) splitWaitingLocked() (first, rest []*job) {
	due := max(q.MaxJobs()/2, 1)
	for _, g := range q.groups {
		if g.jobs[0].parent == nil {
			due--
		}
	}
	for _, j := range q.waiting {
		if j.batch == nil && len(first) < due {
			first = append(first, j)
		} else {
			rest = append(rest, j)
		}
	}
	return first, rest
}

// recallTasksLocked frees some slots of batches. A task that waits is withdrawn, and
// one that runs ends after its present video. The other videos go back to their batch.
func (q *Queue) recallTasksLocked(wanted int) {
	if wanted == 0 {
		return
	}
	var waiting, running []*group
	for _, g := range slices.Backward(q.groups) {
		switch j := g.current(); {
		case g.recalled:
			wanted--
		case !j.record().sharesTask():
		case j == g.jobs[0] && j.runner.Load() == nil:
			waiting = append(waiting, g)
		default:
			running = append(running, g)
		}
	}
	candidates := slices.Concat(waiting, running)
	for _, g := range candidates[:min(max(wanted, 0), len(candidates))] {
		// The mark comes first: a task that starts before it can be withdrawn finds it, and takes no video.
		if j := g.current(); j.recallTask() {
			g.recalled = true
			q.cluster.Withdraw(j.clusterTask())
		}
	}
}

// recallTask tells the task of this video to start no other, and reports whether it could.
func (j *job) recallTask() bool {
	err := runner.Recall(j.submissionDir(), j.record().Task)
	if err != nil {
		j.log().Warn("cannot recall a task of a batch", "err", err)
	}
	return err == nil
}

// nextTasks takes the members to hand over now, as no more than this many tasks.
func (b *batch) nextTasks(most int) (tasks [][]*job) {
	slots := b.queue.MaxJobs()
	if b.moreComing && len(b.pending) < slots*maxTaskVideos {
		return nil
	}
	// The shares shrink towards the end of the batch, so that its last tasks end together.
	share := min((len(b.pending)+slots-1)/slots, maxTaskVideos)
	for len(b.pending) > 0 && len(tasks) < most {
		n := min(max(share, countShort(b.pending)), len(b.pending))
		tasks = append(tasks, b.pending[:n:n])
		b.pending = b.pending[n:]
	}
	return tasks
}

// countShort says how many of the first videos are too short to be worth a start of sleap-nn each.
func countShort(members []*job) int {
	members = members[:min(len(members), maxShortVideos)]
	var bytes int64
	for i, member := range members {
		bytes += member.record().InputBytes
		if bytes > shortVideoBytes {
			return i
		}
	}
	return len(members)
}

// gate spaces the submissions to a partition that has refused some. It belongs to the queue's lock.
type gate struct {
	// tasks is the most in one submission. It is halved by a refusal, and doubles from the second success in a row.
	tasks   int
	growing bool
	// Until opens, nothing is submitted, for the reason why. The pause doubles with each refusal in a row.
	opens time.Time
	why   string
	pause time.Duration
}

func (q *Queue) gateOf(j *job) *gate {
	partition := j.record().Slurm.Partition
	if q.gates[partition] == nil {
		q.gates[partition] = &gate{tasks: maxArray}
	}
	return q.gates[partition]
}

func (g *gate) passed() {
	if g.growing {
		g.tasks = min(2*g.tasks, maxArray)
	}
	g.growing = true
	g.pause = 0
}

func (g *gate) refused(cause error, tasks int, firstPause time.Duration) {
	if errors.Is(cause, cluster.ErrFull) {
		g.tasks = max(tasks/2, 1)
		g.growing = false
		if tasks > 1 {
			return
		}
	}
	g.pause = min(max(2*g.pause, firstPause), longestPause)
	g.opens = time.Now().Add(g.pause)
	g.why = notYet(cause)
}

// expectRoom shortens the pause, as a task of ours is leaving the cluster.
func (g *gate) expectRoom(firstPause time.Duration) {
	g.pause = 0
	if soon := time.Now().Add(firstPause); g.opens.After(soon) {
		g.opens = soon
	}
}
