package nn

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// CheckTrain returns the plan for a training, or a [room.Error] with every fault.
// program is sleap-nn's name or path, or empty.
func CheckTrain(spec room.TrainSpec, program string, locate Locator) (*Plan, error) {
	c := &checker{locate: locate}
	p := &Plan{Train: &spec}
	switch {
	case len(spec.Configs) == 0:
		c.badf("configs", "a training needs a config")
	case len(spec.Configs) > maxConfigs:
		c.fault("configs", room.CodeTooLarge, "", "a job trains at most %d models", maxConfigs)
		spec.Configs = nil
	case len(spec.Configs) > 1 && spec.Resume != "":
		c.badf("resume", "a checkpoint belongs to one model; resume each config in a job of its own")
	}
	spec.Configs = slices.Clone(spec.Configs)
	for i := range spec.Configs {
		field, config := fmt.Sprintf("configs[%d]", i), &spec.Configs[i]
		settings := c.config(field, config, &spec)
		p.Runs = append(p.Runs, runName(&spec, config.Model, settings.Trainer.RunName))
	}
	spec.Labels = c.optionalFile("labels", spec.Labels)
	spec.ValLabels = c.optionalFile("valLabels", spec.ValLabels)
	spec.Resume = c.optionalFile("resume", spec.Resume)
	within(c, "maxEpochs", spec.MaxEpochs, 1, maxEpochs)
	within(c, "batchSize", spec.BatchSize, 1, maxBatchSize)
	within(c, "learningRate", spec.LearningRate, minLearningRate, 1)
	if spec.RunName != "" {
		c.name("runName", spec.RunName)
	}
	spec.PrefixMap = c.prefixes(spec.PrefixMap)
	if spec.TrackSuggested = spec.TrackSuggested && spec.Labels != ""; spec.TrackSuggested {
		p.Track = &room.TrackSpec{DataPath: spec.Labels, OnlySuggestedFrames: true}
		p.Track.Output, _ = c.place("labels", filepath.Join(filepath.Dir(spec.Labels), stemOf(spec.Labels)+predictionsExt))
	}
	p.Results, p.Program = c.results("models"), c.program(program)
	return p, c.err()
}

// name checks the name of a folder that we make.
func (c *checker) name(field, name string) {
	// OmegaConf reads ??? as a missing value, and sleap-nn reads None as no name.
	if c.text(field, name, maxRunName) && (name != filepath.Base(name) || slices.Contains([]string{".", "..", "/", "???", "None"}, name)) {
		c.badf(field, "%q cannot be the name of a folder; give a name with no slash", name)
	}
}

func runName(spec *room.TrainSpec, model, configured string) string {
	var probe checker
	switch probe.name("", configured); {
	case spec.RunName != "" && len(spec.Configs) > 1:
		return spec.RunName + "." + model
	case spec.RunName != "":
		return spec.RunName
	case probe.err() == nil:
		return configured
	}
	return model + "_" + time.Now().Format("20060102_150405")
}

func (c *checker) prefixes(given map[string]string) map[string]string {
	if len(given) > maxPrefixes {
		c.fault("prefixMap", room.CodeTooLarge, "", "at most %d prefixes can be mapped", maxPrefixes)
		return nil
	}
	located := map[string]string{}
	for _, old := range slices.Sorted(maps.Keys(given)) {
		if c.text("prefixMap", old, maxPath) && (old == "" || old[0] == '-') {
			c.badf("prefixMap", "%q cannot be the start of a video's path", old)
		}
		now, info := c.existing("prefixMap", given[old])
		// The prefixes are swapped as text, so both must end alike.
		if info != nil && info.IsDir() && strings.TrimRight(old, `/\`) != old {
			now = strings.TrimSuffix(now, string(filepath.Separator)) + string(filepath.Separator)
		}
		located[old] = now
	}
	return located
}

// config checks one config and the paths in it that the job does not replace. It
// leaves in config either a path that sleap-nn can read as it is, or clean text.
func (c *checker) config(field string, config *room.TrainConfig, spec *room.TrainSpec) settings {
	given := config.Path
	raw := []byte(config.Content)
	var err error
	switch {
	case config.Path != "" && config.Content != "":
		c.badf(field, "a config has a path or content, not both")
		return settings{}
	case config.Content == "":
		if config.Path = c.file(field, given); config.Path == "" {
			return settings{}
		}
		raw, err = readStart(config.Path)
	}
	var s settings
	var text string
	if err == nil {
		s, text, err = parseConfig(raw)
	}
	if err != nil {
		c.fault(field, room.CodeBadRequest, given, "%s %v", cmp.Or(given, "the config"), err)
		return settings{}
	}
	if config.Content = ""; text != string(raw) || filepath.Ext(config.Path) != ".yaml" {
		config.Path, config.Content = "", text
	}
	config.Model = cmp.Or(config.Model, s.model(), "model")
	c.name(field, config.Model)
	c.configured(field, "train_labels_path", s.Data.Train, spec.Labels, "--labels")
	c.configured(field, "val_labels_path", s.Data.Val, spec.ValLabels, "--val-labels")
	c.configured(field, "resume_ckpt_path", s.Trainer.Resume, spec.Resume, "--resume")
	return s
}

func (c *checker) configured(field, key string, paths pathList, replacement, flag string) {
	if replacement != "" {
		return
	}
	if len(paths) > maxLabelsFiles {
		c.fault(field, room.CodeTooLarge, "", "its %s lists more than %d files", key, maxLabelsFiles)
		return
	}
	before := len(c.faults)
	for _, path := range paths {
		// Only sleap-nn knows what an interpolation comes to.
		if path != "" && !strings.Contains(path, "${") {
			c.file(field, path)
		}
	}
	for i := before; i < len(c.faults); i++ {
		c.faults[i].Message = fmt.Sprintf("its %s: %s; change it, or give %s", key, c.faults[i].Message, flag)
	}
}
