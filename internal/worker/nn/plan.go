// Package nn drives the sleap-nn program: it checks a training or tracking
// job against the worker's files, runs it, follows its progress, and tells a real
// success from an exit code of 0. It follows sleap-nn 0.3.5.
package nn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// Plan is a job that has been checked. Its paths are absolute.
type Plan struct {
	Program string `json:"program"`
	// Python and Version are empty where the worker did not find them out.
	Python  string `json:"python,omitempty"`
	Version string `json:"version,omitempty"`
	// Results is the folder for runs, or for predictions that were given no name.
	Results string          `json:"results"`
	Train   *room.TrainSpec `json:"train,omitempty"`
	// Runs has an entry for each of Train.Configs.
	Runs  []string        `json:"runs,omitempty"`
	Track *room.TrackSpec `json:"track,omitempty"`
	GPUs  int             `json:"gpus,omitempty"`
	// Predictions takes the place of Results in the last step of a training.
	Predictions string `json:"predictions,omitempty"`

	// Relinks has, for the labels whose videos sleap-io would not find, where each video is.
	Relinks map[string]map[string]string `json:"relinks,omitempty"`
	// Guesses has, in the same way, the videos that were found by their names alone.
	Guesses map[string]map[string]string `json:"guesses,omitempty"`
	// Unread lists the labels that we could not read. Only those get the prefix map.
	Unread []string `json:"unread,omitempty"`
	// Local leads from a video's path on the worker to that on the client's machine.
	Local map[string]string `json:"local,omitempty"`
	// Stamps has the size and time of each input, as of the submit.
	Stamps map[string]string `json:"stamps,omitempty"`
	// Videos are those of a training's labels. They have no stamps.
	Videos []string `json:"videos,omitempty"`
	// Kept has the steps that an earlier try finished, and Resumes the checkpoints that it left, by step.
	Kept    map[int]room.Step `json:"kept,omitempty"`
	Resumes map[int]string    `json:"resumes,omitempty"`
	// SaveAs and Receipts are set in a member of a batch: see [Batch.Check].
	SaveAs   string `json:"saveAs,omitempty"`
	Receipts string `json:"receipts,omitempty"`
	// Name is what a batch calls the video.
	Name string `json:"name,omitempty"`
	// Warnings go into the job's record.
	Warnings []string `json:"-"`
}

// Steps lists the job's steps before any has started.
func (p *Plan) Steps() (steps []room.Step) {
	if p.Train != nil {
		for _, config := range p.Train.Configs {
			steps = append(steps, room.Step{Kind: room.JobTrain, Model: config.Model, State: room.Queued})
		}
	}
	if p.Train == nil || p.Train.TrackSuggested || p.Train.PredictSuggested {
		steps = append(steps, room.Step{Kind: room.JobTrack, State: room.Queued})
	}
	for i := range steps {
		if kept, ok := p.Kept[i]; ok {
			steps[i] = kept
		}
	}
	return steps
}

// Summary is a line for lists of jobs.
func (p *Plan) Summary() string {
	if p.Train == nil {
		return "track " + filepath.Base(p.Track.DataPath)
	}
	var models []string
	for _, config := range p.Train.Configs {
		models = append(models, config.Model)
	}
	summary := "train " + strings.Join(models, ", ")
	if p.Train.Labels != "" {
		summary += " on " + filepath.Base(p.Train.Labels)
	}
	for _, labels := range p.Train.MoreLabels {
		summary += ", " + filepath.Base(labels)
	}
	return summary
}

// execution is one run of a plan.
type execution struct {
	*Plan
	task.Setting
	scratch string
	// resident is nil where each program is a process of its own.
	resident *Resident
	index    int
	step     room.Step
	models   []string // the runs so far
	frames   int64    // the most that inference has reported
}

// Execute runs the steps in turn, until one does not deliver. It may write to scratch.
// A tracking runs in resident, and may leave its process there for the next.
func (p *Plan) Execute(ctx context.Context, s task.Setting, scratch string, resident *Resident) task.Outcome {
	// With these, Lightning would expect Slurm to have started a process for each GPU.
	s.Env = proc.Without(s.Env, "SLURM_NTASKS=", "SLURM_NTASKS_PER_NODE=")
	p.followUpgrade()
	e := &execution{Plan: p, Setting: s, scratch: scratch}
	if p.Train == nil {
		e.resident = resident
	}
	e.warnOfChanges()
	if outcome := e.checkGuesses(ctx); outcome.State != room.Succeeded {
		return outcome
	}
	result := succeeded
	for e.index, e.step = range p.Steps() {
		if ctx.Err() != nil {
			return task.CutShort(nil)
		}
		if e.step.State.Ended() {
			e.models = append(e.models, e.step.Result)
			continue
		}
		outcome := e.runStep(ctx)
		switch {
		case outcome.State == room.Succeeded:
			result.Reason = cmp.Or(outcome.Reason, result.Reason)
		case outcome.State == room.Stopped && e.step.Kind == room.JobTrain:
			result = outcome
		default:
			return outcome
		}
	}
	return result
}

// followUpgrade finds sleap-nn's Python anew if it has gone while the job waited, as in an upgrade by symlink.
func (p *Plan) followUpgrade() {
	if _, err := exec.LookPath(p.Python); p.Python != "" && err != nil {
		p.Python = cmp.Or(pythonOf(p.Program), p.Python)
	}
}

// warnOfChanges names the inputs that have changed since the submit. They are too large to be copied then.
func (e *execution) warnOfChanges() {
	for _, path := range slices.Sorted(maps.Keys(e.Stamps)) {
		if inputStamp(path) != e.Stamps[path] {
			e.warnf("%s has changed since the job was submitted, and is used as it is now", path)
		}
	}
}

func (e *execution) warnf(format string, args ...any) {
	e.Output(room.Stderr, fmt.Appendf(nil, "sleap-rtc: warning: "+format+"\n", args...))
}

func (e *execution) runStep(ctx context.Context) (outcome task.Outcome) {
	e.step.State, e.step.Started = room.Running, time.Now().UnixMilli()
	switch e.step.Kind {
	case room.JobTrain:
		outcome = e.train(ctx)
	case room.JobTrack:
		outcome = e.track(ctx)
	case room.JobRun, room.JobBatch:
		fallthrough
	default:
		outcome = task.Outcome{State: room.Failed, Reason: fmt.Sprintf("sleap-nn has no step of the kind %.40q", e.step.Kind)}
	}
	if e.step.State == room.Running {
		e.step.State = outcome.State
	}
	e.step.Ended = time.Now().UnixMilli()
	e.Step(e.index, e.step)
	return outcome
}

// begin announces the step, and where its result will be.
func (e *execution) begin(result string) {
	e.step.Result = result
	e.Step(e.index, e.step)
}

func cannotStart(err error) task.Outcome {
	return task.Outcome{State: room.Failed, Reason: "sleap-nn was not started: " + err.Error()}
}

// reserve creates the first of stem+ext, stem-1+ext, ... that is new, so that
// jobs which run side by side never share a result.
func reserve(dir, stem, ext string, create func(path string) error) (string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	name := stem
	for n := 1; ; n++ {
		path := filepath.Join(dir, name+ext)
		if err := create(path); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
		name = fmt.Sprintf("%s-%d", stem, n)
	}
}

func stemOf(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}
