package nn

import (
	"cmp"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// pace follows one training: it thins the batches and works out the time left.
type pace struct {
	epochs int // 0 if unknown
	// heard and ended say that there was any event, and a train_end.
	heard, ended bool

	last      room.Progress
	began     time.Time // of the first epoch that this run trained
	finished  int       // epochs since then
	epochEnd  time.Time
	lastBatch time.Time
	// batch is the number of the latest batch, passed on or not.
	batch int
}

// note completes an event, and reports whether it is worth passing on.
func (t *pace) note(p room.Progress, now time.Time) (room.Progress, bool) {
	t.heard = true
	if t.began.IsZero() || p.Event == sleap.TrainBegin {
		t.began, t.finished = now, 0
	}
	switch p.Event {
	case sleap.BatchStart:
		return p, false
	case sleap.BatchEnd:
		t.batch = p.Batch
		if now.Sub(t.lastBatch) < batchEvery {
			return p, false
		}
		t.lastBatch = now
	case room.EpochEnd:
		p.Batch = t.batch
		t.finished, t.epochEnd = t.finished+1, now
	case sleap.TrainEnd:
		t.ended, p.Epoch = true, t.last.Epoch
	}
	if p.Event != room.EpochEnd {
		p.ValLoss = cmp.Or(p.ValLoss, t.last.ValLoss)
	}
	if p.Event == sleap.EpochBegin || p.Event == sleap.TrainEnd {
		p.Loss = t.last.Loss
	}
	p.Epochs, p.SecondsLeft = t.epochs, t.secondsLeft(p, now)
	t.last = p
	return p, true
}

func (t *pace) secondsLeft(p room.Progress, now time.Time) *float64 {
	if t.finished == 0 || t.epochs == 0 || t.ended {
		return nil
	}
	epochsLeft := t.epochs - p.Epoch
	if p.Event == room.EpochEnd {
		epochsLeft--
	}
	perEpoch := t.epochEnd.Sub(t.began).Seconds() / float64(t.finished)
	return new(max(perEpoch*float64(epochsLeft)-min(now.Sub(t.epochEnd).Seconds(), perEpoch), 0))
}
