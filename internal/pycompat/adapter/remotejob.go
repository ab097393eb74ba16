package adapter

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// remoteJob builds the state of a job from what its Python worker says. Its
// methods run under lock.
type remoteJob struct {
	lock     sync.Locker
	announce func(room.Event)
	job      room.Job
	spec     room.JobSpec
	tail     tail
	step     int // the latest step to have begun
	// cancelled says that we asked for the failure that follows.
	cancelled bool
	// reported says that the trainer's own reports arrive, so the worker's
	// guesses from its output are not needed. It passes on only the first model's.
	reported     bool
	closingTimer *time.Timer
}

func newRemoteJob(id string, spec room.JobSpec, lock sync.Locker, announce func(room.Event)) *remoteJob {
	now := time.Now().UnixMilli()
	j := &remoteJob{
		lock:     lock,
		announce: announce,
		spec:     spec,
		job: room.Job{
			ID:      cmp.Or(safetext.Clip(id, room.MaxID), "job"),
			Kind:    spec.Kind,
			Summary: string(spec.Kind),
			State:   room.Running,
			Created: now,
			Started: now,
		},
	}
	if spec.Kind == room.JobTrain {
		for _, config := range spec.Train.Configs {
			j.job.Steps = append(j.job.Steps, room.Step{Kind: room.JobTrain, Model: config.Model, State: room.Queued})
		}
	}
	if len(j.job.Steps) == 0 {
		j.job.Steps = []room.Step{{Kind: spec.Kind}}
	}
	j.job.Steps[0].State = room.Running
	j.job.Steps[0].Started = now
	announce(room.JobEvent(j.snapshot()))
	return j
}

func (j *remoteJob) snapshot() room.Job {
	job := j.job
	job.Steps = slices.Clone(job.Steps)
	job.OutputSize = j.tail.size
	return job
}

func (j *remoteJob) hear(verb, args, message string) {
	switch verb {
	case wire.VerbRedraw:
		j.print(room.Stdout, args+"\r")
	case wire.VerbJobLog, wire.VerbInferenceLog:
		j.printLine(args)
	case wire.VerbProgressReport, wire.VerbJobProgress, wire.VerbInferenceProgress:
		j.progress(verb, args)
	case wire.VerbModelType:
		j.nextModel(args)
	case wire.VerbJobComplete:
		j.completed(args)
	case wire.VerbJobFailed:
		j.failed(args)
	case wire.VerbInferenceBegin:
		j.beginInference()
	case wire.VerbInferenceComplete, wire.VerbInferenceFailed, wire.VerbInferenceSkipped:
		j.closed(verb, args)
	case wire.VerbFileMeta, wire.VerbEndOfFile, wire.VerbUploadProgress:
	default:
		j.printLine(message)
	}
}

func (j *remoteJob) printLine(line string) {
	line = strings.TrimSuffix(line, "\n") + "\n"
	if text, ok := strings.CutPrefix(line, wire.StderrMark); ok {
		j.print(room.Stderr, text)
	} else {
		j.print(room.Stdout, line)
	}
}

func (j *remoteJob) print(stream, text string) {
	j.announce(room.OutputEvent(j.job.ID, j.tail.add(stream, text)))
}

func (j *remoteJob) current() *room.Step { return &j.job.Steps[j.step] }

func (j *remoteJob) begin(step int) {
	j.stopWaiting()
	j.step = step
	j.reported = false
	j.current().State = room.Running
	j.current().Started = time.Now().UnixMilli()
	j.announce(room.JobEvent(j.snapshot()))
}

// nextModel moves on if the model before has ended and there is another.
func (j *remoteJob) nextModel(model string) {
	if next := j.step + 1; j.current().State.Ended() && next < len(j.job.Steps) {
		j.job.Steps[next].Model = cmp.Or(safetext.Clip(model, room.MaxID), j.job.Steps[next].Model)
		j.begin(next)
	}
}

// beginInference adds the step that a Python worker runs after every training
// that has labels, asked or not.
func (j *remoteJob) beginInference() {
	if j.current().Kind == room.JobTrain {
		j.job.Steps = append(j.job.Steps, room.Step{Kind: room.JobTrack})
		j.begin(len(j.job.Steps) - 1)
	}
}

func (j *remoteJob) completed(args string) {
	var done wire.Completion
	_ = json.Unmarshal([]byte(args), &done) // The verb is what counts.
	if done.Output == "" && j.spec.Kind == room.JobTrack {
		done.Output = j.spec.Track.Output
	}
	state := room.Succeeded
	if done.StoppedEarly {
		state = room.Stopped
	}
	j.endStep(state, done.Output)
}

// failed reads the worker's two parts, or the three that its clients expect.
func (j *remoteJob) failed(args string) {
	if !strings.HasPrefix(args, "{") {
		_, args, _ = strings.Cut(args, wire.Sep)
	}
	var f wire.Failure
	if json.Unmarshal([]byte(args), &f) != nil {
		f.Message = args
	}
	code := cmp.Or(f.ExitCode, 1)
	if code < 0 {
		code = wire.SignalBase - code
	}
	j.job.ExitCode = &code
	j.job.Reason = wire.Explain(f.Message, "")
	if j.cancelled {
		j.endStep(room.Cancelled, "")
	} else {
		j.endStep(room.Failed, "")
	}
}

func (j *remoteJob) endStep(state room.JobState, result string) {
	// MODEL_TYPE is left out when the worker does not know the next model's type.
	j.nextModel("")
	step := j.current()
	step.State = state
	step.Result = safetext.Clip(result, wire.MaxErrorText)
	step.Ended = time.Now().UnixMilli()
	if j.spec.Kind == room.JobTrack {
		j.finish()
		return
	}
	j.announce(room.JobEvent(j.snapshot()))
	if !wire.Delivered(*step) || j.step == len(j.job.Steps)-1 {
		j.awaitClosing()
	}
}

// awaitClosing ends a training whose worker never sends the closing message.
func (j *remoteJob) awaitClosing() {
	j.stopWaiting()
	var timer *time.Timer
	timer = time.AfterFunc(closingTimeout, func() {
		j.lock.Lock()
		defer j.lock.Unlock()
		if j.closingTimer == timer {
			j.finish()
		}
	})
	j.closingTimer = timer
}

func (j *remoteJob) stopWaiting() {
	if j != nil && j.closingTimer != nil {
		j.closingTimer.Stop()
		j.closingTimer = nil
	}
}

func (j *remoteJob) closed(verb, args string) {
	if j.spec.Kind != room.JobTrain {
		return
	}
	var c wire.Closing
	_ = json.Unmarshal([]byte(args), &c) // The verb is what counts.
	if verb == wire.VerbInferenceFailed {
		j.print(room.Stderr, "The worker's tracking of the suggested frames failed: "+wire.Explain(c.Error, "")+"\n")
	}
	if step := j.current(); step.Kind == room.JobTrack {
		step.State = room.Failed
		step.Result = safetext.Clip(c.Predictions, wire.MaxErrorText)
		step.Ended = time.Now().UnixMilli()
		if verb == wire.VerbInferenceComplete {
			step.State = room.Succeeded
		}
	}
	j.finish()
}

// finish gives the job the state of the worst of the steps that were asked for.
func (j *remoteJob) finish() {
	j.stopWaiting()
	j.job.State = room.Succeeded
	j.job.Ended = time.Now().UnixMilli()
	for i, step := range j.job.Steps {
		if !step.State.Ended() {
			j.job.Steps[i].State = room.Cancelled
		}
		switch {
		case step.Kind != j.spec.Kind && !j.spec.Train.TrackSuggested:
		case !wire.Delivered(step) && j.cancelled:
			j.job.State = room.Cancelled
		case !wire.Delivered(step):
			j.job.State = room.Failed
		case step.State == room.Stopped && j.job.State == room.Succeeded:
			j.job.State = room.Stopped
		}
	}
	if j.job.State == room.Succeeded || j.job.State == room.Stopped {
		j.job.ExitCode = new(0)
	}
	j.announce(room.JobEvent(j.snapshot()))
}
