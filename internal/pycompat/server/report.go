package server

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/pycompat/wire"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// report tells a Python client how its job goes. It compares each state of the
// job with what it has already said, so a gap in the events loses no completion.
type report struct {
	session *session
	spec    room.JobSpec
	id      string // set before the job is announced as accepted
	// ended is set before the last message is sent, and done closes after.
	ended atomic.Bool
	done  chan struct{}
	// latest is the argument of the last JOB_PROGRESS, which the heartbeat repeats.
	latest atomic.Pointer[string]

	// These belong to the goroutine of run.
	say     func(parts ...string)
	cutters map[string]*lineCutter
	streams map[string]io.Writer
	step    int  // the first step whose end has not been told
	begun   bool // whether its start has
	// inferring says that the tracking after a training has begun.
	inferring   bool
	queueReason string
	// frames is how many are tracked. Unless it is sent, the GUI takes it from any line with N/M in it, such as a path.
	frames int64
}

func newReport(s *session, spec room.JobSpec) *report {
	r := &report{
		session: s,
		spec:    spec,
		done:    make(chan struct{}),
		cutters: map[string]*lineCutter{},
		streams: map[string]io.Writer{},
	}
	for stream, mark := range map[string]string{room.Stdout: "", room.Stderr: wire.StderrMark} {
		r.cutters[stream] = &lineCutter{emit: func(line string, redraw bool) { r.line(mark, line, redraw) }}
		// The Python tool prints these lines to a terminal as they come.
		r.streams[stream] = safetext.NewTerminal(r.cutters[stream])
	}
	r.setLatest(wire.EpochReport{})
	return r
}

// run submits the job, puts the worker's verdict on accepted, and reports until
// the job or ctx ends.
func (r *report) run(ctx context.Context, accepted chan<- error) {
	defer close(r.done)
	beating, stopBeating := context.WithCancel(ctx)
	var heartbeat sync.WaitGroup
	defer heartbeat.Wait()
	defer stopBeating()
	r.say = func(parts ...string) {
		_ = r.session.Say(ctx, parts...) // The session's reader sees a broken channel.
	}
	job, err := r.session.worker.Run(ctx, r.spec, client.Follower{
		Output:   r.output,
		Progress: r.progress,
		State: func(job room.Job) {
			first := r.accept(job, accepted)
			switch {
			case first && job.State.Ended():
				_, _ = r.session.worker.Logs(ctx, job.ID, client.Follower{Output: r.output}) // Run has just read the same.
			case first:
				heartbeat.Go(func() { wire.Every(beating, heartbeatEvery, r.sendLatest) })
			}
			r.advance(job)
		},
	})
	if job.ID == "" {
		accepted <- err
		return
	}
	r.accept(job, accepted)
	if err != nil {
		job.State = room.Failed
		job.Reason = "the worker cannot report on this job any more: " + err.Error()
		job.Hint = ""
	}
	r.finish(ctx, job)
	r.session.quitAfter(ctx, quitDelay)
}

func (r *report) accept(job room.Job, accepted chan<- error) bool {
	if r.id != "" {
		return false
	}
	r.id = job.ID
	r.say(wire.VerbJobAccepted, job.ID)
	accepted <- nil
	return true
}

func (r *report) sendLatest() { r.say(wire.VerbJobProgress, *r.latest.Load()) }

func (r *report) setLatest(progress any) { r.latest.Store(new(wire.AsJSON(progress))) }

func (r *report) output(out room.Output) error {
	// A job can end before its submission is answered. Its output then comes
	// first, and is read again after JOB_ACCEPTED.
	if r.id == "" {
		return nil
	}
	_, err := cmp.Or(r.streams[out.Stream], r.streams[room.Stdout]).Write(out.Bytes())
	return err
}

// line sends a line that has been defused.
func (r *report) line(mark, line string, redraw bool) {
	switch {
	case r.inferring:
		r.say(wire.VerbInferenceLog, line)
	case redraw:
		r.say(wire.VerbRedraw, line)
	case r.spec.Kind == room.JobTrack && r.session.isAPI():
		// The API shows no other line of a track job, and the CLI does not show this one.
		r.say(wire.VerbJobLog, mark+line+"\n")
	default:
		r.say(mark + line + "\n")
	}
}

func (r *report) flushLines() {
	for _, stream := range slices.Sorted(maps.Keys(r.cutters)) {
		r.cutters[stream].flush()
	}
}

func (r *report) progress(p room.Progress) {
	frames := wire.FrameReport{Done: p.Frames, Total: p.TotalFrames, Rate: p.Rate, ETA: p.SecondsLeft}
	r.frames = cmp.Or(p.TotalFrames, r.frames)
	switch {
	case p.Step != r.step: // It is older than a state that came after a gap.
	case r.inferring:
		r.say(wire.VerbInferenceProgress, wire.AsJSON(frames))
	case r.spec.Kind == room.JobTrack && p.TotalFrames > 0:
		// The CLI shows the first of these, and the GUI's bar follows the second.
		r.line("", fmt.Sprintf("frame %d/%d", p.Frames, p.TotalFrames), true)
		r.setLatest(frames)
		r.sendLatest()
	case r.spec.Kind == room.JobTrain:
		if p.Raw != "" {
			r.say(wire.VerbProgressReport, wire.DefuseJSON(p.Raw))
		}
		if p.Event == room.EpochEnd {
			r.setLatest(wire.EpochReport{Epoch: p.Epoch + 1, Loss: p.Loss, ValLoss: p.ValLoss})
			r.sendLatest()
		}
		// The CLI shows neither of those, and the trainer's own bar is off.
		if p.Event == room.EpochEnd && !r.session.isAPI() {
			r.line("", epochLine(p), false)
		}
	}
}

func epochLine(p room.Progress) string {
	line := fmt.Sprintf("epoch %d", p.Epoch+1)
	if p.Epochs > 0 {
		line += fmt.Sprintf("/%d", p.Epochs)
	}
	if p.Loss != nil {
		line += fmt.Sprintf(", loss %.4g", *p.Loss)
	}
	if p.ValLoss != nil {
		line += fmt.Sprintf(", val loss %.4g", *p.ValLoss)
	}
	return line
}

// advance tells of the steps that have begun, and of the models that are done.
// How the last step went is left to finish, which has the job's last word.
func (r *report) advance(job room.Job) {
	if job.State == room.Queued && job.Reason != r.queueReason && r.step == 0 {
		r.queueReason = job.Reason
		r.line("", wire.Defuse(wire.Explain("Job "+job.ID+" is queued", job.Reason)), false)
	}
	for r.step < len(job.Steps) && job.Steps[r.step].Started != 0 {
		step := job.Steps[r.step]
		if !r.begun {
			r.begin(step)
		}
		if !wire.Delivered(step) || r.step == len(job.Steps)-1 {
			return
		}
		r.complete(job)
	}
}

func (r *report) begin(step room.Step) {
	r.begun = true
	switch {
	case r.spec.Kind == room.JobTrack:
	case step.Kind == room.JobTrack:
		r.inferring = true
		r.say(wire.VerbInferenceBegin, "{}")
	case r.step > 0:
		r.setLatest(wire.EpochReport{})
		r.say(wire.VerbModelType, wire.Defuse(step.Model))
	}
}

// stepID numbers the models of a job that has several.
func (r *report) stepID() string {
	if r.spec.Train != nil && len(r.spec.Train.Configs) > 1 {
		return fmt.Sprintf("%s_%d", r.id, r.step)
	}
	return r.id
}

func (r *report) complete(job room.Job) {
	r.flushLines()
	step := job.Steps[r.step]
	r.say(wire.VerbJobComplete, wire.AsJSON(wire.Completion{
		JobID:        r.stepID(),
		JobType:      string(job.Kind),
		Seconds:      wire.Seconds(step.Ended - step.Started),
		Success:      true,
		StoppedEarly: step.State == room.Stopped,
		Output:       step.Result,
		Frames:       r.frames,
	}))
	r.step++
	r.begun = false
}

// finish sends a job's last messages. A train job always gets one of the
// closing INFERENCE messages, for which the GUI waits.
func (r *report) finish(ctx context.Context, job room.Job) {
	r.flushLines()
	var step room.Step
	if r.step < len(job.Steps) {
		step = job.Steps[r.step]
	}
	if step.Kind == room.JobTrack && step.State == room.Succeeded && r.session.host.Signed {
		if err := r.session.push(ctx, step.Result); err != nil {
			r.line(wire.StderrMark, "The predictions stay on the worker: "+wire.ErrorText(err), false)
		}
	}
	r.ended.Store(true)
	switch {
	case job.Kind == room.JobTrain && step.Kind == room.JobTrack:
		r.finishInference(job, step)
	case wire.Delivered(step) && r.begun:
		r.complete(job)
		r.skipInference(wire.SkipNoLabels)
	case job.State == room.Cancelled || job.State == room.Stopped:
		r.fail(job, wire.ExitTerminated)
		r.skipInference(wire.SkipCancelled)
	default:
		r.fail(job, pythonExit(job.ExitCode))
		r.skipInference(wire.SkipFailed)
	}
}

func (r *report) finishInference(job room.Job, step room.Step) {
	switch {
	case step.State == room.Succeeded:
		r.say(wire.VerbInferenceComplete, wire.AsJSON(wire.Closing{Predictions: step.Result, Frames: r.frames}))
	case r.begun:
		r.say(wire.VerbInferenceFailed, wire.AsJSON(wire.Closing{Error: outcome(job)}))
	case job.State == room.Cancelled || job.State == room.Stopped:
		r.skipInference(wire.SkipCancelled)
	default:
		r.line(wire.StderrMark, wire.Defuse(outcome(job)), false)
		r.skipInference(wire.SkipNoCheckpoint)
	}
}

func (r *report) skipInference(reason string) {
	if r.spec.Kind == room.JobTrain {
		r.say(wire.VerbInferenceSkipped, wire.AsJSON(wire.Closing{Reason: reason}))
	}
}

// fail sends JOB_FAILED in three parts, as both Python clients expect, although
// their own worker sends two.
func (r *report) fail(job room.Job, exitCode int) {
	f := wire.Failure{JobID: r.stepID(), JobType: string(job.Kind), ExitCode: exitCode, Message: outcome(job)}
	if job.Started != 0 {
		f.Seconds = wire.Seconds(max(job.Ended-job.Started, 0))
	}
	r.say(wire.VerbJobFailed, f.JobID, wire.AsJSON(f))
}

func outcome(job room.Job) string {
	text := "job " + string(job.State)
	if job.Reason != "" {
		text += ": " + job.Reason
	}
	return wire.Explain(text, job.Hint)
}

func pythonExit(code *int) int {
	switch {
	case code == nil || *code == 0:
		return 1
	case *code > wire.SignalBase && *code <= wire.SignalBase+64:
		return wire.SignalBase - *code
	}
	return *code
}
