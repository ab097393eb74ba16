package stage

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// Result is a file or folder that a job has made.
type Result struct {
	// Kind is "model", "predictions", "export", or "checkpoint" for the model of a training that did not end well.
	Kind string `json:"kind"`
	Path string `json:"path"`
	// Local is set once the result has been fetched.
	Local string `json:"local,omitempty"`

	// clientCopy, if set, is fetched in place of Path.
	clientCopy string
}

// Results lists what a job has delivered, even if a later step failed.
func Results(job room.Job) (results []Result) {
	for _, step := range job.Steps {
		switch training := step.Kind == room.JobTrain; {
		case step.Result == "":
		case training && (step.State == room.Succeeded || step.State == room.Stopped):
			results = append(results, Result{Kind: "model", Path: step.Result})
		case training && step.Checkpoint:
			results = append(results, Result{Kind: "checkpoint", Path: step.Result})
		case step.State == room.Succeeded:
			results = append(results, Result{Kind: "predictions", Path: step.Result, clientCopy: step.ClientCopy})
		}
		for _, export := range step.Exports {
			results = append(results, Result{Kind: "export", Path: export})
		}
	}
	return results
}

// CanReturn finds now what would otherwise fail after hours of training. The folder to fetch into may be empty.
func (s *Stager) CanReturn(dir string, detached bool) error {
	if info := s.Client.Info(); !info.Native && (detached || dir != "") {
		return fault.New(fault.Failed, "worker %s runs the Python tool, which can neither send files nor be reattached to", info.Worker.Name).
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

// Fetch brings a result into dir. With force it replaces files that differ.
func (s *Stager) Fetch(ctx context.Context, result *Result, dir string, force bool) error {
	local, err := result.placeIn(dir)
	if err != nil {
		return err
	}
	update, end := s.Progress(filepath.Base(local))
	defer end()
	how := transfer.Options{Force: force, OnProgress: update}
	if _, err := transfer.Get(ctx, s.Client, cmp.Or(result.clientCopy, result.Path), local, how); err != nil {
		return err
	}
	result.Local = local
	return nil
}

// placeIn is inside dir, whatever the worker calls the result.
func (r Result) placeIn(dir string) (string, error) {
	name := path.Base(slp.Slashed(r.Path))
	if transfer.CheckName(name) != nil {
		return "", fault.New(fault.Failed, "the worker's result %q has no name to be saved under", r.Path)
	}
	return filepath.Join(dir, name), nil
}
