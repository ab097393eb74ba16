package sleap

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// The trainer's events, beside [room.EpochEnd].
const (
	TrainBegin = "train_begin"
	TrainEnd   = "train_end"
	EpochBegin = "epoch_begin"
	BatchStart = "batch_start"
	BatchEnd   = "batch_end"
)

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// decodeMessage reads JSON as Python writes it, with bare NaN and Infinity as null.
func decodeMessage(message []byte, into any) bool {
	if len(message) > MaxMessage {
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
	if len(message) > MaxRaw {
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
	known := []string{TrainBegin, TrainEnd, EpochBegin, room.EpochEnd, BatchStart, BatchEnd}
	if !decodeMessage(message, &e) || !slices.Contains(known, e.Event) {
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

// ParseGUILine reads a line that inference prints under --gui: progress, or the
// cause of a failure. It reports false for any other line.
func ParseGUILine(line []byte) (p room.Progress, failure string, ok bool) {
	var l struct {
		Done          *int64 `json:"n_processed"`
		Total         int64  `json:"n_total"`
		Rate          float64
		ETA           *float64
		Error         bool
		Type, Message string
	}
	switch {
	case !decodeMessage(line, &l):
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
