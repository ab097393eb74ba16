package jobs

import (
	"fmt"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/gpu"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// startHereLocked starts each waiting job that has a slot and its cards, and tells the others why they wait.
func (q *Queue) startHereLocked() {
	q.learnCardsLocked()
	round := q.cards.NewRound()
	i := 0
	for i < len(q.waiting) && q.ctx.Err() == nil {
		j := q.waiting[i]
		// The worker may have come back with fewer cards.
		refusal := q.cards.Refusal(j.wish)
		var cards []int
		if refusal == "" {
			cards, j.waitsFor = q.turnLocked(round, j.wish)
			if j.waitsFor != "" {
				i++
				continue
			}
		}
		next := j
		if b := j.batch; b != nil {
			next = b.pending[0]
			b.pending = b.pending[1:]
		}
		q.passTurnLocked(j)
		if refusal != "" {
			q.finish(next, task.Outcome{State: room.Failed, Reason: refusal})
			continue
		}
		if j.batch != nil {
			j.sayPlace("", true)
		}
		q.giveCardsLocked(next, cards)
		q.start([]*job{next}, 1)
	}
	q.sayPlacesLocked(q.waiting)
}

// torchsAnswer is what jobs wait for in the first seconds of a worker.
const torchsAnswer = "PyTorch to say which GPUs it can use"

// turnLocked returns the cards on which a job can start now, or else what it waits for.
func (q *Queue) turnLocked(round *gpu.Round, wish gpu.Wish) (cards []int, waitsFor string) {
	if q.cluster != nil {
		if q.freeSlots(false) == 0 {
			return nil, q.aSlot()
		}
		return nil, ""
	}
	if wish.Trainer && !q.cardsKnown {
		return nil, torchsAnswer
	}
	cards, waitsFor = round.Choose(wish)
	switch {
	case waitsFor != "":
		return nil, waitsFor
	case q.freeSlots(false) == 0:
		return nil, q.aSlot()
	case wish.Trainer && cards == nil && q.freeSlots(true) == 0:
		return nil, "the training or tracking that is running"
	}
	return cards, ""
}

// aSlot completes "it waits for".
func (q *Queue) aSlot() string {
	if q.cluster != nil {
		return fmt.Sprintf("a job to end, as the worker gives Slurm %d at once", q.MaxJobs())
	}
	return fmt.Sprintf("a job to end, as the worker runs %d at once", q.MaxJobs())
}

// forecastLocked says what a job would wait for if it joined the queue now.
func (q *Queue) forecastLocked(wish gpu.Wish) (waitsFor string) {
	round := q.cards.NewRound()
	for _, j := range q.waiting {
		round.Choose(j.wish)
	}
	_, waitsFor = q.turnLocked(round, wish)
	return waitsFor
}

// inOrderLocked returns the waiting jobs, the next one first.
func (q *Queue) inOrderLocked() []*job {
	if q.cluster == nil {
		return q.waiting
	}
	first, rest := q.splitWaitingLocked()
	return slices.Concat(first, rest)
}

// sayClusterPlacesLocked speaks while the cluster has all that it may get. Otherwise the reasons are the cluster's.
func (q *Queue) sayClusterPlacesLocked() {
	if q.freeSlots(false) > 0 {
		return
	}
	for _, j := range q.waiting {
		j.waitsFor = q.aSlot()
	}
	q.sayPlacesLocked(q.inOrderLocked())
}

// sayPlacesLocked leaves out the batches that are being served.
func (q *Queue) sayPlacesLocked(waiting []*job) {
	served := map[*job]bool{}
	for _, g := range q.groups {
		served[g.jobs[0].owner()] = true
	}
	for i, j := range waiting {
		if !served[j] && q.ctx.Err() == nil {
			j.sayPlace(placeInQueue(i+1, j.waitsFor), i < announcedPlaces)
		}
	}
}

func placeInQueue(place int, waitsFor string) string {
	return fmt.Sprintf("number %d in the queue, waiting for %s", place, waitsFor)
}

// sayPlace saves nothing, as every place changes whenever a job starts.
func (j *job) sayPlace(reason string, announce bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.rec.Job.Reason == reason {
		return
	}
	j.rec.Job.Reason = reason
	if announce {
		j.announce(room.JobEvent(j.copyRecord().Job))
	}
}
