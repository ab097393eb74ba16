package stage

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

const (
	// modelsDir, in the worker's working directory, has a folder for each model that it trained.
	modelsDir = "models"
	// searchedModels of them, the newest, are looked at for a model or checkpoint that has another name there.
	searchedModels = 32
)

// models settles all of a tracking but its input.
func (v *survey) models(ctx context.Context, spec room.JobSpec) {
	track := spec.Track
	models := make([]*input, len(track.ModelPaths))
	for i, given := range track.ModelPaths {
		models[i] = v.locate(ctx, v.modelFolder(given), need{field: fmt.Sprintf("modelPaths[%d]", i), pick: pickModel})
		if models[i] != nil {
			v.nameNewerModel(ctx, given, models[i])
		}
	}
	v.afterUpload(func() { track.ModelPaths = remotesOf(models) })
	v.passedFiles(ctx, spec)
	if track.Output != "" {
		track.Output = v.workerPath(track.Output)
	}
}

// modelFolder makes sure that a local checkpoint does not travel without its config.
func (s *Stager) modelFolder(model string) string {
	if s.side == theWorker || !sleap.IsModelFile(model) {
		return model
	}
	if _, err := os.Stat(model); err != nil {
		return model
	}
	return filepath.Dir(model)
}

// laterRun ends the name of a model whose own name was taken.
var laterRun = regexp.MustCompile(`-\d{1,4}$`)

// nameNewerModel warns if a model was trained again under its name, and so lies beside it as NAME-1.
func (v *survey) nameNewerModel(ctx context.Context, given string, model *input) {
	if v.compared[given] {
		return
	}
	v.compared[given] = true
	const format = "using %s, although %s was trained later; for that one, give it with --model-paths"
	if newer := v.newerModel(ctx, thisMachine, filepath.ToSlash(model.local)); newer != "" {
		v.to.warnf(format, given, filepath.FromSlash(newer))
	} else if newer := v.newerModel(ctx, theWorker, model.remote); newer != "" {
		v.to.warnf(format, given, "the worker's "+newer)
	}
}

// newerModel returns the newest namesake of a model, or "" if that is the model itself.
func (s *Stager) newerModel(ctx context.Context, on side, model string) (newer string) {
	if model == "" {
		return ""
	}
	model = slashpath.From(model)
	if sleap.IsModelFile(model) {
		model = slashpath.Dir(model)
	}
	look := &search{Stager: s, on: on}
	newest, ok := look.stat(ctx, slashpath.Join(model, sleap.Checkpoint))
	if !ok {
		return ""
	}
	model = slashpath.Clean(model)
	_, entries, _ := look.list(ctx, slashpath.Dir(model)) // Then there is nothing to warn of.
	name := path.Base(model)
	for _, entry := range entries {
		family := laterRun.ReplaceAllString(entry.Name, "")
		if !entry.Dir || entry.Name == name || (family != name && family != laterRun.ReplaceAllString(name, "")) {
			continue
		}
		other := slashpath.Join(slashpath.Dir(model), entry.Name)
		if checkpoint, ok := look.stat(ctx, slashpath.Join(other, sleap.Checkpoint)); ok && checkpoint.Modified > newest.Modified {
			newest = checkpoint
			newer = other
		}
	}
	return newer
}

// trainedThere returns the path of a model or a checkpoint among the worker's models, or "".
func (v *survey) trainedThere(ctx context.Context, in *input) string {
	dir, name := filepath.Split(in.local)
	if in.info.IsDir() {
		dir, name = in.local, ""
	}
	sameIn := func(model string) (string, bool) {
		remote := slashpath.Join(modelsDir, model, name)
		there, ok := v.onWorker(ctx, remote)
		return remote, ok && v.same(ctx, in, remote, there)
	}
	if remote, same := sameIn(filepath.Base(dir)); same {
		return remote
	}
	if name != "" && name != sleap.LastCheckpoint {
		name = sleap.Checkpoint
	}
	checkpoint := in.info
	if name == "" {
		checkpoint, _ = os.Stat(filepath.Join(dir, sleap.Checkpoint))
	}
	if checkpoint == nil || !v.native {
		return ""
	}
	// It may have another name on one side. A fetch keeps the time, so only a checkpoint of that very time is compared.
	models, _ := v.Client.List(ctx, modelsDir) // Without models, it is uploaded.
	slices.SortFunc(models.Entries, func(a, b room.Entry) int { return cmp.Compare(b.Modified, a.Modified) })
	for _, model := range models.Entries[:min(len(models.Entries), searchedModels)] {
		there, ok := v.onWorker(ctx, slashpath.Join(modelsDir, model.Name, cmp.Or(name, sleap.Checkpoint)))
		if !ok || !sameTime(checkpoint, there) {
			continue
		}
		if remote, same := sameIn(model.Name); same {
			return remote
		}
	}
	return ""
}

// passedFiles brings along the weights that are named after --, and warns of any other file of this machine there.
func (v *survey) passedFiles(ctx context.Context, spec room.JobSpec) {
	for _, value := range sleap.PassedValues(spec) {
		if !value.IsWeights {
			if info, err := os.Stat(value.Text); err == nil && info.Mode().IsRegular() && v.side != theWorker {
				const format = "%s %s is a file of this machine, and is not uploaded; sleap-nn looks for it on the worker"
				v.to.warnf(format, value.Name, value.Text)
			}
			continue
		}
		in := v.locateLocal(ctx, value.Text, need{field: "args"})
		if in == nil {
			in = v.there(ctx, v.workerPath(value.Text))
		}
		if in != nil {
			v.afterUpload(func() { value.Set(in.remote) })
		} else if !strings.Contains(value.Text, "${") {
			v.Add("args", room.CodeNotFound, value.Text, "%s %s does not exist%s", value.Name, value.Text, v.anywhere())
		}
	}
}
