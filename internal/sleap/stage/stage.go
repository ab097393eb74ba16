// Package stage takes the inputs of a train or track job to the worker, and its
// results back.
package stage

import (
	"context"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/nn"
	"github.com/sleap-rtc/sleap-rtc/internal/transfer"
)

// Stager takes the inputs of a train or track job to the worker, and its results back.
type Stager struct {
	Client   *client.Client
	Mappings []config.PathMapping
	// Put and Get move a file or a folder, as the client's methods do.
	Put func(ctx context.Context, local, remote string) (transfer.Moved, error)
	Get func(ctx context.Context, remote, local string) (transfer.Moved, error)
}

// Prepare turns the paths of spec, as the user gave them, into the worker's.
func (s Stager) Prepare(ctx context.Context, spec *room.JobSpec) (err error) {
	var paths []*string
	if train := spec.Train; train != nil {
		for i := range train.Configs {
			if err := checkLocalConfig(train.Configs[i].Path); err != nil {
				return err
			}
			paths = append(paths, &train.Configs[i].Path)
		}
		paths = append(paths, &train.Labels, &train.ValLabels, &train.Resume)
		if train.PrefixMap, err = s.prefixMap(ctx, train.PrefixMap); err != nil {
			return err
		}
	}
	if track := spec.Track; track != nil {
		for i, model := range track.ModelPaths {
			track.ModelPaths[i] = modelFolder(model)
			paths = append(paths, &track.ModelPaths[i])
		}
		paths = append(paths, &track.DataPath)
		if mapped, ok := mapPath(s.Mappings, track.Output); ok {
			track.Output = mapped
		}
		track.Output = filepath.ToSlash(track.Output)
	}
	for _, p := range paths {
		if *p, err = s.place(ctx, *p); err != nil {
			return err
		}
	}
	return nil
}

// checkLocalConfig spares the upload of gigabytes that the worker would refuse.
func checkLocalConfig(name string) error {
	start := make([]byte, 8)
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
		f, err := os.Open(name)
		if err != nil {
			return err
		}
		defer func() { _ = f.Close() }()
		_, _ = io.ReadFull(f, start) // A file this short is for the worker to judge.
	}
	if err := nn.CheckConfigStart(start); err != nil {
		return fault.New(fault.Failed, "%s %w", name, err)
	}
	return nil
}

// modelFolder makes sure that a local checkpoint does not travel without its config.
func modelFolder(model string) string {
	if _, err := os.Stat(model); err == nil && nn.IsModelFile(model) {
		return filepath.Dir(model)
	}
	return model
}

// prefixMap adds the mappings that this worker has, since labels name their
// videos as the labelling machine saw them.
func (s Stager) prefixMap(ctx context.Context, given map[string]string) (prefixes map[string]string, err error) {
	prefixes = map[string]string{}
	for _, m := range s.Mappings {
		if _, ok := s.onWorker(ctx, m.Worker); !ok || m.Local == "" || m.Local == m.Worker {
			continue
		}
		if prefixes[m.Local] = m.Worker; windowsPath.MatchString(m.Local) {
			prefixes[strings.ReplaceAll(m.Local, `\`, "/")] = m.Worker // as SLEAP saves it
		}
	}
	for old, now := range given {
		if prefixes[old], err = s.place(ctx, now); err != nil {
			return nil, err
		}
	}
	return prefixes, nil
}

// Result is a model or a predictions file that a job has made.
type Result struct {
	Kind string `json:"kind"` // "model" or "predictions"
	Path string `json:"path"`
	// Local is set once the result has been fetched.
	Local string `json:"local,omitempty"`
}

// Results lists what a job has delivered, even if a later step failed.
func Results(job room.Job) (results []Result) {
	for _, step := range job.Steps {
		switch {
		case step.Result == "":
		case step.Kind == room.JobTrain && slices.Contains([]room.JobState{room.Succeeded, room.Stopped}, step.State):
			results = append(results, Result{Kind: "model", Path: step.Result})
		case step.State == room.Succeeded:
			results = append(results, Result{Kind: "predictions", Path: step.Result})
		}
	}
	return results
}

// Fetch brings a result into dir, and nowhere else, whatever the worker calls it.
func (s Stager) Fetch(ctx context.Context, result *Result, dir string) error {
	name := path.Base(strings.ReplaceAll(result.Path, `\`, "/"))
	if transfer.CheckName(name) != nil {
		return fault.New(fault.Failed, "the worker's result %q has no name to be saved under", result.Path)
	}
	local := filepath.Join(dir, name)
	if _, err := s.Get(ctx, result.Path, local); err != nil {
		return err
	}
	result.Local = local
	return nil
}
