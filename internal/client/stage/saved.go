package stage

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// unfold reads the folders of configs that SLEAP has saved on this machine. The worker reads its own, and packages.
func (v *survey) unfold(train *room.TrainSpec) {
	if v.side == theWorker {
		return
	}
	folders := v.Unfold(train, func(path string) string { return path })
	for i, config := range train.Configs {
		if info, err := os.Stat(config.Path); err == nil && info.IsDir() {
			const format = "%s is a folder without SLEAP's %s; give the .yaml files to train"
			v.Add(fmt.Sprintf("configs[%d]", i), room.CodeBadRequest, config.Path, format, config.Path, sleap.JobListName)
		}
	}
	able := v.worker.Has(room.FeatureSuggested)
	for _, saved := range folders {
		suggested, warning := saved.Predicts(len(train.Configs))
		switch {
		case suggested && !able:
			v.to.warnf("worker %s is too old to predict on the suggested frames, as %s asks", v.worker.Name, sleap.JobListName)
		case warning != "":
			v.to.warnf("%s", warning)
		}
		train.PredictSuggested = train.PredictSuggested || (suggested && able)
	}
	if len(folders) == 1 && train.Labels == "" && len(train.Configs) == len(folders[0].Configs) {
		train.Labels = projectAbove(folders[0])
		if train.Labels != "" {
			v.to.notef("training on %s; give other labels with --labels", train.Labels)
		}
	}
}

// projectAbove finds the labels of configs that were saved in the project's models folder, or in a folder of that.
// SLEAP saves only their name. It returns "" if they are where any config's labels are looked for.
func projectAbove(saved sleap.Saved) string {
	exists := func(dir string) bool {
		_, err := os.Stat(filepath.Join(dir, saved.Labels))
		return err == nil
	}
	if !sleap.IsLabels(saved.Labels) || exists(".") || exists(saved.Dir) {
		return ""
	}
	for _, up := range []string{"..", "../.."} {
		if dir := filepath.Join(saved.Dir, up); exists(dir) {
			return filepath.Join(dir, saved.Labels)
		}
	}
	return ""
}
