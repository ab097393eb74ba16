package nn

import (
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// GoOnFrom changes the plan so that it does only what the steps of an earlier try
// left undone. Steps that ended in one of the states to keep are not done again,
// and any other training goes on from its last checkpoint. A tracking is kept only if all its models are.
func (p *Plan) GoOnFrom(steps []room.Step, keep ...room.JobState) {
	p.Kept, p.Resumes = map[int]room.Step{}, maps.Collect(maps.All(p.Resumes))
	for i, step := range steps {
		unexported := p.Track != nil && (p.converts() || p.lacksExports(step))
		outdated := step.Kind == room.JobTrack && (len(p.Kept) < i || unexported)
		if slices.Contains(keep, step.State) && stampOf(step.Result) != "" && !outdated {
			p.Kept[i] = step
			continue
		}
		for _, name := range []string{sleap.Checkpoint, sleap.LastCheckpoint} {
			if checkpoint := filepath.Join(step.Result, name); step.Result != "" && stampOf(checkpoint) != "" {
				p.Resumes[i] = checkpoint
			}
		}
	}
}

// Abandon settles a step whose runner is gone: it notes a checkpoint, and frees a name that nothing was written to.
func Abandon(step *room.Step) {
	info, err := os.Stat(step.Result)
	if err != nil {
		return
	}
	step.Checkpoint = stampOf(filepath.Join(step.Result, sleap.Checkpoint)) != ""
	// Remove takes only a folder that is empty.
	if (info.IsDir() || info.Size() == 0) && os.Remove(step.Result) == nil {
		step.Result = ""
	}
}
