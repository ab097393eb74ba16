package nn

import (
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// unfold reads the folders of configs that SLEAP has saved on the worker.
func (c *checker) unfold(spec *room.TrainSpec) {
	locate := func(path string) string {
		located, _, err := c.Locate(path)
		if err != nil {
			return "" // The config's own check reports it.
		}
		return located
	}
	for _, saved := range c.Unfold(spec, locate) {
		c.jobLists = append(c.jobLists, saved.JobList)
	}
}

// labelsOf returns the first labels that a checked config names, or "".
func labelsOf(config room.TrainConfig, parsed sleap.Config, spec *room.TrainSpec) string {
	for _, in := range parsed.Inputs(spec) {
		if in.Key == sleap.KeyLabels {
			return config.Files[in.Paths[0]]
		}
	}
	return ""
}

// predictSuggested adds the last step, if the job or a list of SLEAP's asks for it.
func (c *checker) predictSuggested(spec *room.TrainSpec, labels string) {
	for _, list := range c.jobLists {
		suggested, warning := list.Predicts(len(spec.Configs))
		spec.PredictSuggested = spec.PredictSuggested || suggested
		if warning != "" {
			c.warnf("%s", warning)
		}
	}
	if !spec.PredictSuggested || spec.TrackSuggested || len(c.List) > 0 {
		return
	}
	if labels == "" {
		c.Bad("predictSuggested", "the config does not say plainly which labels to predict on; give --labels FILE")
		return
	}
	if len(spec.Configs) == 1 && needsCentroids(spec.Configs[0].Model) {
		c.Bad("predictSuggested", "a %s model finds no animal by itself; train it with a centroid config", spec.Configs[0].Model)
	}
	c.plan.Track = &room.TrackSpec{DataPath: labels, OnlySuggestedFrames: true, Device: spec.Device}
	c.plan.Predictions = c.folder("workingDir", "predictions")
}

func needsCentroids(model string) bool {
	return model == "centered_instance" || model == "multi_class_topdown"
}
