package stage

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// Result is a file or folder that a job has made.
type Result struct {
	// Kind is "model", "predictions", "export", "summary", or "checkpoint" for the model of a training that did not end well.
	Kind string `json:"kind"`
	Path string `json:"path"`
	// JobID is the job that made it, which may be a member of a batch.
	JobID string `json:"jobId"`
	// Local is set once the result has been fetched.
	Local string `json:"local,omitempty"`

	// clientCopy, if set, is fetched in place of Path, and saveAs is the name for it, with the folders of a batch.
	clientCopy, saveAs string
	inBatch            bool
	// omitted has the files of a model that were not fetched.
	omitted []string
	// videos are those that a summary is of.
	videos []room.Job
}

// resultOf returns the model or the predictions of a step, and whether it has delivered them.
func resultOf(job room.Job, step room.Step) (Result, bool) {
	if step.Result == "" {
		return Result{}, false
	}
	switch step.Kind {
	case room.JobTrain:
		if step.State == room.Succeeded || step.State == room.Stopped {
			return Result{Kind: "model", Path: step.Result}, true
		}
		return Result{Kind: "checkpoint", Path: step.Result}, step.Checkpoint
	case room.JobTrack:
		return Result{
			Kind:       "predictions",
			Path:       step.Result,
			clientCopy: step.ClientCopy,
			saveAs:     step.SaveAs,
			inBatch:    job.BatchID != "",
		}, step.State == room.Succeeded
	case room.JobRun, room.JobBatch:
	}
	return Result{}, false
}

// Results lists what a job has delivered, even if a later step failed.
func Results(job room.Job) (results []Result) {
	for _, step := range job.Steps {
		if result, ok := resultOf(job, step); ok {
			results = append(results, result)
		}
		for _, export := range step.Exports {
			results = append(results, Result{
				Kind:       "export",
				Path:       export,
				clientCopy: step.ExportCopies[export],
				saveAs:     exportName(step, export),
				inBatch:    job.BatchID != "",
			})
		}
	}
	for i := range results {
		results[i].JobID = job.ID
	}
	return results
}

// exportName names an export after the predictions as the client saves them. The worker may have had to number its own.
func exportName(step room.Step, export string) string {
	name := path.Base(slp.Slashed(export))
	stem := strings.TrimSuffix(path.Base(slp.Slashed(step.Result)), sleap.PredictionsExt)
	if ending, ok := strings.CutPrefix(name, stem+"."); ok && step.SaveAs != "" {
		return strings.TrimSuffix(step.SaveAs, sleap.PredictionsExt) + "." + ending
	}
	return path.Join(path.Dir(step.SaveAs), name)
}

// summaryOf is the table of a batch's videos, once it has one.
func summaryOf(batch room.Job, videos []room.Job) []Result {
	if batch.Batch.Summary == "" {
		return nil
	}
	return []Result{{
		Kind:    "summary",
		Path:    batch.Batch.Summary,
		JobID:   batch.ID,
		saveAs:  sleap.SummaryFile,
		inBatch: true,
		videos:  videos,
	}}
}

// Places is [Results], but a batch has the folder of its predictions, and its summary.
func Places(job room.Job) []Result {
	if job.Batch != nil && job.Batch.Succeeded > 0 {
		return append([]Result{{Kind: "predictions", Path: job.Batch.Results}}, summaryOf(job, nil)...)
	}
	return Results(job)
}

// CanReturn checks, before the job starts, that it can be detached from and that its results
// can be fetched into dir. An empty dir means that nothing is to be fetched.
func (s *Stager) CanReturn(dir string, detached bool) error {
	if info := s.Client.Info(); !info.Native && (detached || dir != "") {
		const format = "worker %s runs the Python tool, which can neither send files nor be reattached to"
		return fault.New(fault.Failed, format, info.Worker.Name).
			Hint("leave out --fetch and --detach, or run this sleap-rtc as the worker")
	}
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.New(fault.Failed, "--fetch: %w", err).Hint("name a folder that you can write to")
	}
	return nil
}

// fetchesAtOnce is how many results of a batch are fetched side by side.
const fetchesAtOnce = 8

// Fetch brings results into dir, and sets their Local. With force it replaces files
// that differ. One that fails holds back no other, and the error is that of the first.
func (s *Stager) Fetch(ctx context.Context, results []Result, dir string, force bool) error {
	failures := make([]error, len(results))
	var group errgroup.Group
	group.SetLimit(1)
	quiet := len(results) > 0 && results[0].inBatch
	if quiet {
		group.SetLimit(fetchesAtOnce)
	}
	for i := range results {
		if results[i].Kind == "summary" {
			// It comes last. Where other predictions stay in dir, so does the summary that describes them.
			_ = group.Wait()
			if keptOtherPredictions(results[:i], failures) {
				results[i].saveAs = sleap.OtherSummaryFile(results[i].JobID)
			}
		}
		group.Go(func() error {
			var how transfer.Options
			if !quiet {
				var end func()
				how, end = s.watch(results[i].Path)
				defer end()
			}
			how.Force = force
			how.Within = dir
			// The results of a single job come in turn. Where its predictions kept the worker's name, so do their exports.
			if !quiet && results[i].Kind == "export" && slices.ContainsFunc(results[:i], Result.keptWorkersName) {
				results[i].saveAs = ""
			}
			failures[i] = s.fetch(ctx, &results[i], dir, how)
			return nil
		})
	}
	_ = group.Wait() // The errors are in failures.
	var first error
	for i, err := range failures {
		s.warnOfOmitted(&results[i])
		if err != nil && first == nil {
			first = fault.New(fault.KindOf(err), "cannot fetch %s: %w", results[i].Path, err)
		} else if err != nil && ctx.Err() == nil {
			s.warnf("cannot fetch %s: %v", results[i].Path, err)
		}
	}
	return first
}

// keptOtherPredictions reports whether some predictions were not fetched because their name was taken.
func keptOtherPredictions(results []Result, failures []error) bool {
	for i, result := range results {
		if result.Kind == "predictions" && room.HasCode(failures[i], room.CodeExists) {
			return true
		}
	}
	return false
}

func (r Result) keptWorkersName() bool {
	return r.Kind == "predictions" && filepath.Base(r.Local) != nameHere(r.saveAs)
}

func (s *Stager) fetch(ctx context.Context, result *Result, dir string, how transfer.Options) error {
	// A summary replaces an earlier one of the same videos, and goes beside any other file of its name.
	if result.Kind == "summary" && !how.Force {
		how.Force = sleap.SummaryMayReplace(filepath.Join(dir, result.saveAs), result.videos)
		if !how.Force {
			result.saveAs = sleap.OtherSummaryFile(result.JobID)
		}
	}
	// A single job's predictions keep the worker's name where their own is taken.
	ownName := path.Base(slp.Slashed(result.Path))
	names := []string{cmp.Or(result.saveAs, ownName)}
	if !result.inBatch && names[0] != ownName {
		names = append(names, ownName)
	}
	var err error
	for _, name := range names {
		var local string
		if local, err = result.placeIn(dir, name); err != nil {
			return err
		}
		err = s.get(ctx, result, local, how)
		if !room.HasCode(err, room.CodeExists) {
			break
		}
	}
	return err
}

// FetchAs brings one result to a path that the caller has chosen, over what is there, and sets its Local.
func (s *Stager) FetchAs(ctx context.Context, result *Result, local string) error {
	how, end := s.watch(result.Path)
	how.Force = true
	err := s.get(ctx, result, local, how)
	end()
	s.warnOfOmitted(result)
	return err
}

func (s *Stager) get(ctx context.Context, result *Result, local string, how transfer.Options) error {
	how.Memory = s.Memory
	how.Accept = result.holds
	moved, err := transfer.Get(ctx, s.Client, cmp.Or(result.clientCopy, result.Path), local, how)
	if err == nil {
		result.Local = local
	}
	result.omitted = moved.Omitted
	return err
}

func (s *Stager) warnOfOmitted(result *Result) {
	if len(result.omitted) > 0 {
		const format = "left out %d of the files in %s, such as %s, as hidden or no data; `sleap-rtc get` fetches any"
		s.warnf(format, len(result.omitted), result.Path, result.omitted[0])
	}
}
