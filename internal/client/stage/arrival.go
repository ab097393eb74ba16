package stage

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// This file decides what a job's record may put on this machine. The worker wrote the
// record, and the user names only a folder, which may be the home folder.

var (
	// tableExtensions are those of predictions and their exports.
	tableExtensions = []string{".slp", ".h5", ".csv", ".nwb"}
	// modelExtensions are those of what a training leaves in its folder. None is run by a system or a shell.
	modelExtensions = []string{
		".ckpt", ".pt", ".h5", ".onnx", ".trt", ".yaml", ".yml", ".json", ".slp", ".npz", ".npy", ".csv",
		".txt", ".log", ".wandb", ".png", ".jpg", ".jpeg", ".svg", ".mp4",
	}
)

func (r *Result) isModel() bool { return r.Kind == "model" || r.Kind == "checkpoint" }

// placeIn returns the path in dir for a result that the worker calls name.
func (r *Result) placeIn(dir, name string) (string, error) {
	name = nameHere(name)
	if !r.mayBeCalled(name) {
		return "", fault.New(fault.Failed, "%q is no name to save a result under", name).
			Hint("`sleap-rtc get` fetches it under a name of your choice")
	}
	local := filepath.Join(dir, name)
	if r.isModel() && holdsOtherThings(local) {
		return "", fault.New(fault.Failed, "%s is there already, and is no model", local).Hint("fetch into another folder")
	}
	return local, nil
}

// nameHere escapes the names in a result's path that this system cannot have, such as that of a video with a time in it.
func nameHere(name string) string {
	parts := strings.Split(name, "/")
	for i, part := range parts {
		// A backslash may be an attempt to climb, and stays to be refused.
		if portable.NameFault(part) != "" && !strings.Contains(part, `\`) {
			parts[i] = portable.EscapeForWindows(part)
		}
	}
	return strings.Join(parts, "/")
}

func (r *Result) mayBeCalled(name string) bool {
	parts := strings.Split(name, "/")
	if slices.ContainsFunc(parts, func(part string) bool { return isHidden(part) || transfer.CheckName(part) != nil }) {
		return false
	}
	if len(parts) > 1 {
		return r.inBatch && hasExtension(name, tableExtensions...)
	}
	return r.isModel() || hasExtension(name, tableExtensions...) || hasExtension(name, ".json")
}

// holdsOtherThings reports whether a folder has something in it, and nothing of a model.
func holdsOtherThings(dir string) bool {
	entries, _ := os.ReadDir(dir) // The download reports a place that cannot be written.
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return isHidden(e.Name()) })
	ofTraining := []string{sleap.LastCheckpoint, "initial_config.yaml", "training_log.csv"}
	return len(entries) > 0 && !slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		return sleap.IsModelFile(e.Name()) || slices.Contains(ofTraining, e.Name())
	})
}

// holds is the [transfer.Options.Accept] of a result. A model is a folder of data, and any other result one file.
func (r *Result) holds(rel string, entry room.Entry) bool {
	if rel == "." {
		return entry.Dir == r.isModel()
	}
	if slices.ContainsFunc(strings.Split(rel, "/"), isHidden) {
		return false
	}
	return entry.Dir || hasExtension(rel, modelExtensions...) || strings.HasPrefix(path.Base(rel), "events.out.tfevents.")
}
