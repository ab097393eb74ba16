package nn

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// The trainer's events, beside [room.EpochEnd].
const (
	trainBegin = "train_begin"
	trainEnd   = "train_end"
	epochBegin = "epoch_begin"
	batchStart = "batch_start"
	batchEnd   = "batch_end"
)

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// decode reads JSON as Python writes it, with bare NaN and Infinity as null.
func decode(message []byte, into any) bool {
	if len(message) > maxMessage {
		return false
	}
	if json.Unmarshal(message, into) == nil {
		return true
	}
	return json.Unmarshal(stringOrNonFinite.ReplaceAllFunc(message, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return []byte("null")
	}), into) == nil
}

func rawOf(message []byte) string {
	if len(message) > maxRaw {
		return ""
	}
	return string(message)
}

// ParseEvent reads one of the trainer's ZMQ messages. It reports false for
// anything else.
func ParseEvent(message []byte) (room.Progress, bool) {
	var e struct {
		Event        string
		Epoch, Batch uint32
		Logs         map[string]any
	}
	known := []string{trainBegin, trainEnd, epochBegin, room.EpochEnd, batchStart, batchEnd}
	if !decode(message, &e) || !slices.Contains(known, e.Event) {
		return room.Progress{}, false
	}
	logged := func(keys ...string) *float64 {
		for _, key := range keys {
			if value, ok := e.Logs[key]; ok {
				if x, ok := value.(float64); ok {
					return &x
				}
				break
			}
		}
		return nil
	}
	// "train/loss" comes second because it lags an epoch behind.
	return room.Progress{
		Event:   e.Event,
		Epoch:   int(e.Epoch),
		Batch:   int(e.Batch),
		Raw:     rawOf(message),
		Loss:    logged("loss", "train/loss", "train_loss"),
		ValLoss: logged("val/loss", "val_loss"),
	}, true
}

// parseGUILine reads a line that inference prints under --gui: progress, or the
// cause of a failure. It reports false for any other line.
func parseGUILine(line []byte) (p room.Progress, failure string, ok bool) {
	var l struct {
		Done          *int64 `json:"n_processed"`
		Total         int64  `json:"n_total"`
		Rate          float64
		ETA           *float64
		Error         bool
		Type, Message string
	}
	switch {
	case !decode(line, &l):
		return p, "", false
	case l.Error:
		return p, cmp.Or(l.Type, "error") + ": " + l.Message, true
	case l.Done == nil:
		return p, "", false
	}
	return room.Progress{
		Event:       room.FramesEvent,
		Frames:      *l.Done,
		TotalFrames: l.Total,
		Rate:        l.Rate,
		SecondsLeft: l.ETA,
		Raw:         rawOf(line),
	}, "", true
}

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
}

// note completes an event, and reports whether it is worth passing on.
func (t *pace) note(p room.Progress, now time.Time) (room.Progress, bool) {
	t.heard = true
	if t.began.IsZero() || p.Event == trainBegin {
		t.began, t.finished = now, 0
	}
	switch p.Event {
	case batchStart:
		return p, false
	case batchEnd:
		if now.Sub(t.lastBatch) < batchEvery {
			return p, false
		}
		t.lastBatch = now
	case room.EpochEnd:
		t.finished, t.epochEnd = t.finished+1, now
	case trainEnd:
		t.ended, p.Epoch = true, t.last.Epoch
	}
	if p.Event != room.EpochEnd {
		p.ValLoss = cmp.Or(p.ValLoss, t.last.ValLoss)
	}
	if p.Event == epochBegin || p.Event == trainEnd {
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
