package nn

import (
	"cmp"
	"context"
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

func (e *execution) track(ctx context.Context) task.Outcome {
	spec := *e.Track
	if e.Train != nil {
		spec.ModelPaths = e.models
	}
	if step, ok := e.Done(); ok {
		e.step = step
		return succeeded
	}
	var err error
	if spec.Output == "" {
		e.step.SaveAs = cmp.Or(e.SaveAs, sleap.PredictionsName(filepath.Base(spec.DataPath)))
		dir, name := filepath.Split(filepath.Join(cmp.Or(e.Predictions, e.Results), e.step.SaveAs))
		spec.Output, err = reserve(dir, strings.TrimSuffix(name, predictionsExt), predictionsExt, createEmpty)
	} else {
		err = os.MkdirAll(filepath.Dir(spec.Output), 0o777)
	}
	if err != nil {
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
		e.step.Exports = exportsOf(spec)
		outcome = e.copyForClient(ctx, spec.Output)
		// Without a receipt, the same command tracks the video again and makes the copy.
		if ctx.Err() == nil {
			e.writeReceipt()
		}
		return outcome
	}
	if !written {
		e.step.Result = ""
		if e.Track.Output == "" {
			_ = os.Remove(spec.Output) // It is our own, and has nothing.
		}
	}
	return outcome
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
	cmd := e.command(sleap.TrackArgs(e.inferenceVerb(ctx), spec))
	gui := &guiLines{other: cmd.Stdout, report: func(p room.Progress) {
		p.Step = e.index
		e.frames = max(e.frames, p.Frames)
		e.Progress(p)
	}}
	cmd.Stdout = gui
	outcome := runWatched(ctx, cmd, "sleap-nn", nil)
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

// exportsOf finds the analysis files that sleap-nn names after the output, and after its videos if it has several.
func exportsOf(spec room.TrackSpec) (exports []string) {
	if !sleap.HasFlag(&spec, "--output_format") {
		return nil
	}
	dir, name := filepath.Split(spec.Output)
	stem := strings.TrimSuffix(strings.TrimSuffix(name, ".slp"), ".predictions") + "."
	predictions, _ := slp.ReadFile(spec.Output) // What cannot be read counts as one video.
	entries, _ := os.ReadDir(dir)               // The output is there, so it can be read.
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), stem)
		ofOneVideo := len(predictions.Videos) > 1 && strings.HasSuffix(rest, ".analysis.h5")
		if ours && (rest == "analysis.h5" || ofOneVideo) {
			exports = append(exports, dir+entry.Name())
		}
	}
	return exports
}

// copyForClient saves the predictions again with the client's paths for their videos.
// Its failure is only a warning: without the copy, SLEAP asks where the video is.
func (e *execution) copyForClient(ctx context.Context, output string) task.Outcome {
	r := relinking{Source: output, Target: filepath.Join(filepath.Dir(output), clientCopyDir, filepath.Base(output)), Paths: e.Local}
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
