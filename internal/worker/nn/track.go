package nn

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

const predictionsExt = sleap.PredictionsExt

// clientCopyDir, beside predictions, has their copies for the client's machine.
// The predictions themselves go on finding their videos on the worker.
const clientCopyDir = ".for-client"

func clientCopyOf(path string) string {
	return filepath.Join(filepath.Dir(path), clientCopyDir, filepath.Base(path))
}

func (e *execution) track(ctx context.Context) task.Outcome {
	spec := *e.Track
	if e.Train != nil {
		spec.ModelPaths = e.models
	}
	if step, ok := e.earlier(); ok {
		step.Started = e.step.Started
		e.step = step
		if !e.lacksExports(step) {
			return succeeded
		}
		return e.finishTracking(ctx, succeeded)
	}
	var err error
	if spec.Output, err = e.placePredictions(); err != nil {
		return cannotStart(err)
	}
	e.begin(spec.Output)
	before, _ := os.Stat(spec.Output) // nil if there is none
	outcome := succeeded
	if !e.copyEarlier(spec.Output) {
		outcome = e.infer(ctx, spec)
	}

	after, err := os.Stat(spec.Output)
	written := err == nil && (before == nil || !after.ModTime().Equal(before.ModTime()) || after.Size() != before.Size())
	switch {
	case outcome.State != room.Succeeded:
	case !written:
		outcome.State, outcome.Reason = room.Failed, "sleap-nn exited without writing "+spec.Output
	case e.Train == nil && e.trackedNothing(spec.Output):
		outcome.State, outcome.Reason = room.Failed, "no frame was tracked: the input has none of those that were asked for"
		outcome.Hint = "frames count from 0; a .slp file gives its labelled frames, or with --video-index all of one video"
		written = false
	default:
		e.countPredictions()
		e.step.Exports = exportsOf(&spec, spec.Output)
		outcome = e.copyForClient(ctx, spec.Output)
		return e.finishTracking(ctx, outcome)
	}
	if !written {
		e.step.Result = ""
		if spec.Output != e.Track.Output {
			_ = os.Remove(spec.Output) // It is our own, and has nothing.
		}
	}
	return outcome
}

// placePredictions returns the file for sleap-nn to write. Unless the user named it, it is new and empty.
func (e *execution) placePredictions() (string, error) {
	output := e.Track.Output
	switch {
	case output == "":
		e.step.SaveAs = cmp.Or(e.SaveAs, sleap.PredictionsName(filepath.Base(e.Track.DataPath)))
		dir, name := filepath.Split(filepath.Join(cmp.Or(e.Predictions, e.Results), e.step.SaveAs))
		return reserve(dir, strings.TrimSuffix(name, predictionsExt), predictionsExt, createEmpty)
	case e.converts():
		return reserve(filepath.Dir(output), strings.TrimSuffix(stemOf(output), ".analysis"), predictionsExt, createEmpty)
	}
	return output, os.MkdirAll(filepath.Dir(output), 0o777)
}

// countPredictions gives the step its numbers, or says in the log why it has none.
func (e *execution) countPredictions() {
	var err error
	if e.step.Numbers, err = readNumbers(e.step.Result, e.frames); err != nil {
		e.Output(room.Stderr, fmt.Appendf(nil, "sleap-rtc: the predictions were not counted: %v\n", err))
	}
	e.step.Doubt = e.doubtOfTracking(e.step)
}

// finishTracking exports predictions that are saved. They are the step's result even if that fails.
func (e *execution) finishTracking(ctx context.Context, soFar task.Outcome) task.Outcome {
	exported := e.export(ctx, e.wantedExports())
	e.step.State = room.Succeeded
	// Without a receipt, the same command tracks the video again and makes the client's copy.
	if ctx.Err() == nil {
		e.writeReceipt()
	}
	if exported.State != room.Succeeded {
		return exported
	}
	e.putTableFirst()
	return soFar
}

func (e *execution) infer(ctx context.Context, spec room.TrackSpec) task.Outcome {
	// Predictions can be large, so their copy goes beside the output and not into the worker's home.
	// Its folder is named after the job's whole path, as every batch has a member "1".
	relinked := filepath.Join(filepath.Dir(spec.Output), "."+keyOf(e.scratch), filepath.Base(spec.DataPath))
	if r, ok := e.relinkingOf(spec.DataPath, relinked); ok {
		defer func() { _ = os.RemoveAll(filepath.Dir(relinked)) }()
		if outcome := e.rewrite(ctx, rewriting{Relink: []relinking{r}}); outcome.State != room.Succeeded {
			return outcome
		}
		spec.DataPath = r.result()
	}
	// The card that was named is the only one that the job sees.
	if e.Cards > 0 && strings.HasPrefix(spec.Device, "cuda:") {
		spec.Device = "cuda:0"
	}
	cmd := e.command(sleap.TrackArgs(e.inferenceVerb(ctx), spec))
	watchdog := e.newWatchdog()
	gui := &guiLines{other: cmd.Stdout, report: func(p room.Progress) {
		p.Step = e.index
		e.frames = max(e.frames, p.Frames)
		watchdog.progress(p)
	}}
	cmd.Stdout = gui
	outcome, _ := e.runGuarded(ctx, watchdog, cmd, nil) // A stop ends a tracking by signals.
	gui.flush()
	if outcome.State == room.Failed && gui.failure != "" {
		outcome.Reason = gui.failure
		outcome.Hint = cmp.Or(outcome.Hint, hintFor([]byte(gui.failure)))
	}
	return outcome
}

// trackedNothing reports whether the run found no frame to work on, which sleap-nn calls a success.
func (e *execution) trackedNothing(output string) bool {
	if e.frames > 0 {
		return false
	}
	predictions, err := slp.ReadFile(output)
	return err == nil && predictions.Frames == 0
}

// copyForClient saves the predictions again with the client's paths for their videos.
// Its failure is only a warning: without the copy, SLEAP asks where the video is.
func (e *execution) copyForClient(ctx context.Context, output string) task.Outcome {
	r := relinking{Source: output, Target: clientCopyOf(output), Paths: e.Local}
	_ = os.Remove(r.Target) // It would be that of the predictions which these replaced.
	predictions, _ := slp.ReadFile(output)
	if len(e.Local) == 0 || !sleap.IsLabels(output) || slices.ContainsFunc(predictions.Videos, slp.Video.Embedded) {
		return succeeded
	}
	result := succeeded
	const unlinked = "the predictions name their video by its path on the worker: "
	if e.Python == "" {
		result.Reason = unlinked + "to change that, start the worker with --sleap-python PATH"
	} else if outcome := e.rewrite(ctx, rewriting{Relink: []relinking{r}}); outcome.State != room.Succeeded {
		result.Reason = unlinked + cmp.Or(outcome.Reason, "the job was "+string(outcome.State))
	} else if r.result() == r.Target {
		e.step.ClientCopy = r.Target
	}
	return result
}

func createEmpty(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return f.Close()
}

// inferenceVerb falls back on track, which every version has. Before 0.3, predict was another command.
func (e *execution) inferenceVerb(ctx context.Context) string {
	version := e.Version
	if version == "" {
		version = askVersion(ctx, e.command(nil))
	}
	if atLeast(version, 0, 3) {
		return "predict"
	}
	return "track"
}
