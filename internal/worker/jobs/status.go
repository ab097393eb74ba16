package jobs

import (
	"cmp"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Status returns the cards, what runs and what waits. The caller adds the disks.
func (q *Queue) Status() room.Status {
	q.lookAtCards(cardsStale)
	q.mu.Lock()
	defer q.mu.Unlock()
	now := time.Now()
	var running, queue []room.StatusJob
	listed := map[*job]int{}
	// A batch is listed once, at the place of its next video.
	wait := func(owner *job, videos int, waitsFor string) {
		if _, ok := listed[owner]; !ok {
			listed[owner] = len(queue)
			entry := statusOf(owner.snapshot(), now)
			entry.WaitsFor = waitsFor
			queue = append(queue, entry)
		}
		if owner.batch != nil {
			queue[listed[owner]].Videos += videos
		}
	}
	for _, g := range q.groups {
		for _, j := range g.jobs {
			switch job := j.snapshot(); {
			case j.group != g:
			case job.State == room.Queued && q.cluster != nil:
				wait(j.owner(), 1, cmp.Or(j.owner().snapshot().Reason, "waiting for Slurm"))
			default:
				entry := statusOf(job, now)
				entry.Cards = j.cards
				running = append(running, entry)
			}
		}
	}
	for _, j := range q.inOrderLocked() {
		videos := 0
		if j.batch != nil {
			videos = len(j.batch.pending)
		}
		why := "waiting for " + cmp.Or(j.waitsFor, "Slurm")
		if q.cluster != nil && q.freeSlots(false) > 0 {
			why = cmp.Or(j.snapshot().Reason, "waiting for Slurm")
		}
		wait(j, videos, why)
	}
	for _, j := range q.all {
		if _, ok := listed[j]; !ok && j.batch != nil && !j.over {
			if status := j.snapshot().Batch; status.Added < status.Total && j.record().Closed == "" {
				wait(j, status.Total-status.Added, "waiting for its videos to arrive")
			}
		}
	}

	status := room.Status{Cards: q.cards.Describe()}
	status.Running, status.MoreRunning = fitting(running)
	status.Queue, status.MoreQueued = fitting(queue)
	return status
}

// fitting returns the first jobs of a list, and counts the rest.
func fitting(jobs []room.StatusJob) (first []room.StatusJob, more int) {
	p := newPage[room.StatusJob](statusBytes)
	for _, job := range jobs {
		if !p.add(job) {
			break
		}
	}
	return p.items, len(jobs) - len(p.items)
}

func statusOf(job room.Job, now time.Time) room.StatusJob {
	entry := room.StatusJob{ID: job.ID, Summary: job.Summary, By: job.By, Stall: job.Stall()}
	if job.State != room.Running {
		return entry
	}
	if b := job.Batch; b != nil {
		if tracked := b.Succeeded - b.Skipped; tracked > 0 {
			entry.SecondsLeft = new(job.RunTime(now).Seconds() / float64(tracked) * float64(b.Total-b.Ended()))
		}
		return entry
	}
	if p := job.Progress; p != nil && p.Step < len(job.Steps) && job.Steps[p.Step].State == room.Running {
		entry.SecondsLeft = p.SecondsLeft
		entry.AtLeast = p.SecondsLeft != nil && slices.ContainsFunc(job.Steps, func(s room.Step) bool { return s.State == room.Queued })
	}
	return entry
}
