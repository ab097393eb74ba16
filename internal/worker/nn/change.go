package nn

import (
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// Change gives the retry of a training other options, after [Plan.GoOnFrom]. gpus is as in [CheckTrain].
func (p *Plan) Change(options map[string]string, gpus int) error {
	rate := p.Train.LearningRate
	if err := sleap.Change(room.JobSpec{Kind: room.JobTrain, Train: p.Train}, options); err != nil {
		return err
	}
	p.GPUs = gpus
	if p.Track != nil {
		p.Track.Device = p.Train.Device
	}
	// A checkpoint holds the optimizer with its rate, which would win over the new one in silence.
	if now := p.Train.LearningRate; now != nil && (rate == nil || *rate != *now) {
		if p.Train.Resume != "" {
			return room.Errorf(room.CodeBadRequest, "the job was given --resume, and a checkpoint brings its own learning rate").
				WithHint("submit it anew without --resume")
		}
		if len(p.Resumes) > 0 {
			p.Warnings = append(p.Warnings, "a checkpoint brings its own learning rate, so the training starts over with the new one")
		}
		p.Resumes = nil
	}
	if len(options) > 0 && len(p.Kept) > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%d of the models were finished with the old options, and are kept", len(p.Kept)))
	}
	return nil
}
