package adapter

import (
	"encoding/json"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// progress passes on one of a Python worker's three kinds of report.
func (j *remoteJob) progress(verb, args string) {
	p, ok := parseProgress(verb, args)
	if !ok {
		return
	}
	// Without MODEL_TYPE, these are the first signs of the next model.
	if p.Event == "train_begin" || verb == wire.VerbJobProgress {
		j.nextModel("")
	}
	if verb == wire.VerbJobProgress && j.reported {
		return
	}
	j.reported = j.reported || verb == wire.VerbProgressReport
	p.Step, p.Model = j.step, j.current().Model
	if j.spec.Kind == room.JobTrain && j.spec.Train.MaxEpochs != nil && p.Event != room.FramesEvent {
		p.Epochs = *j.spec.Train.MaxEpochs
	}
	j.job.Progress = &p
	j.announce(room.ProgressEvent(j.job.ID, p))
}

func parseProgress(verb, args string) (room.Progress, bool) {
	switch verb {
	case wire.VerbProgressReport:
		return sleap.ParseEvent([]byte(args))
	case wire.VerbJobProgress:
		// The worker reads these off the progress bar, which counts from 0, many times an epoch.
		var r wire.EpochReport
		err := json.Unmarshal([]byte(args), &r)
		return room.Progress{Event: "batch_end", Epoch: r.Epoch, Loss: r.Loss, ValLoss: r.ValLoss}, err == nil && r.Epoch > 0
	}
	var r wire.FrameReport
	err := json.Unmarshal([]byte(args), &r)
	return room.Progress{
		Event:       room.FramesEvent,
		Frames:      r.Done,
		TotalFrames: r.Total,
		Rate:        r.Rate,
		SecondsLeft: r.ETA,
	}, err == nil
}
