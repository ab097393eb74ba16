package nn

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// CheckTrain returns the plan for a training, or a [room.Error] with every fault.
// gpus is how many the job asked for, or 0.
func CheckTrain(spec room.TrainSpec, gpus int, site Site) (*Plan, error) {
	c := newChecker(site, room.JobSpec{Kind: room.JobTrain, Train: &spec})
	p := c.plan
	p.GPUs = gpus
	spec.PrefixMap = c.prefixTargets(spec.PrefixMap)
	c.unfold(&spec)
	var fields []string
	spec.Configs, fields = c.unpack(spec.Configs)
	if len(spec.Configs) > 1 && spec.Resume != "" {
		c.Bad("resume", "a checkpoint belongs to one model; resume each config in a job of its own")
	}

	// given is how the options name their files, which the links to videos go by.
	given := spec
	for _, in := range (sleap.Config{}).Inputs(&given) {
		located := c.trainingFiles(in.Option.Field, in.Key, in.Paths)
		_ = in.Option.Set(c.spec, located) // Paths always fit.
	}
	labels := spec.Labels
	for i := range spec.Configs {
		config := &spec.Configs[i]
		parsed := c.config(fields[i], config, &given)
		labels = cmp.Or(labels, labelsOf(*config, parsed, &given))
		p.Runs = append(p.Runs, runName(&spec, config.Model, parsed.RunName()))
	}
	if len(p.Unread) == 0 {
		spec.PrefixMap = nil
	}
	if _, err := p.mergedRelinks(); err != nil || (len(p.Relinks) > 0 && len(spec.PrefixMap) > 0) {
		c.needPython("labels", "relinking these videos")
	}
	spec.TrackSuggested = spec.TrackSuggested && spec.Labels != ""
	if spec.TrackSuggested {
		p.Track = &room.TrackSpec{DataPath: spec.Labels, OnlySuggestedFrames: true, Device: spec.Device}
		p.Track.Output, _ = c.place("labels", filepath.Join(filepath.Dir(spec.Labels), stemOf(spec.Labels)+predictionsExt))
	}
	c.predictSuggested(&spec, labels)
	spec.Videos = nil
	p.Results = c.folder("workingDir", "models")
	return c.finish()
}

func runName(spec *room.TrainSpec, model, configured string) string {
	var unfit sleap.Faults
	unfit.FolderName("", configured)
	switch {
	case spec.RunName != "" && len(spec.Configs) > 1:
		return spec.RunName + "." + model
	case spec.RunName != "":
		return spec.RunName
	case len(unfit.List) == 0:
		return configured
	}
	return model + "_" + time.Now().Format("20060102_150405")
}

// trainingFiles locates the labels or the checkpoint of one key. After a fault a path stays as it was.
func (c *checker) trainingFiles(field, key string, paths []string) (located []string) {
	if len(paths) > sleap.MaxLabelsFiles {
		c.TooMany(field, "it lists more than %d files", sleap.MaxLabelsFiles)
		return paths
	}
	for _, path := range paths {
		file := c.input(field, path)
		located = append(located, cmp.Or(file, path))
		if file == "" || !sleap.IsLabelsKey(key) {
			continue
		}
		c.withLabels(field, path, file, func(labels slp.Labels) {
			c.Trainable(field, path, labels)
			c.videos(field, path, file, labels, c.spec.Train.Videos)
		})
		if key == sleap.KeyTestLabels && c.plan.Relinks[file] != nil {
			c.needPython(field, "relinking the videos of test labels")
		}
	}
	return located
}

// config checks one config, and the files in it that no option replaces. It
// leaves the config as text, so that the job runs what was submitted.
func (c *checker) config(field string, config *room.TrainConfig, spec *room.TrainSpec) sleap.Config {
	given := config.Path
	config.Name = cmp.Or(config.Name, given)
	if given != "" && config.Content != "" {
		c.Bad(field, "a config has a path or content, not both")
		return sleap.Config{}
	}
	if config.Content == "" {
		config.Path = c.file(field, given)
		if config.Path == "" {
			return sleap.Config{}
		}
	}
	parsed, err := c.snapshot(config)
	if err == nil {
		err = parsed.Unusable(spec)
	}
	if err != nil {
		c.Add(field, room.CodeBadRequest, given, "%s %v", cmp.Or(config.Name, "the config"), err)
		return sleap.Config{}
	}
	if parsed.Legacy {
		c.needPython(field, "converting a legacy config")
	}
	if parsed.LacksLabels(spec) {
		c.Bad(field, "%s names no labels; give --labels FILE", cmp.Or(config.Name, "the config"))
	}
	config.Model = cmp.Or(config.Model, parsed.Model(), "model")
	c.FolderName(field, config.Model)
	c.configuredFiles(field, config, parsed.Inputs(spec))
	return parsed
}

// snapshot turns a config's path into its text and that of the files it includes.
func (c *checker) snapshot(config *room.TrainConfig) (sleap.Config, error) {
	raw, dir, read := []byte(config.Content), "", readFrom(config.Includes)
	if config.Path != "" {
		var err error
		if raw, err = sleap.ReadConfig(config.Path); err != nil {
			return sleap.Config{}, fmt.Errorf("cannot be read: %w", err)
		}
		dir, read = filepath.Dir(config.Path), c.readInMounts
	}
	parsed, err := sleap.ParseConfig(raw)
	if err != nil {
		return parsed, err
	}
	config.Path, config.Content = "", parsed.Text
	config.Includes, err = parsed.Includes(dir, read)
	return parsed, err
}

func readFrom(texts map[string]string) func(string) ([]byte, error) {
	return func(name string) ([]byte, error) {
		text, ok := texts[filepath.ToSlash(name)]
		if !ok {
			return nil, fmt.Errorf("%s was not sent", name)
		}
		return []byte(text), nil
	}
}

func (c *checker) readInMounts(path string) ([]byte, error) {
	located, info, err := c.Locate(path)
	if err != nil || info == nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is no file in the mounts", path)
	}
	return sleap.ReadConfig(located)
}

// configuredFiles leaves in config.Files where each file that the config names is.
func (c *checker) configuredFiles(field string, config *room.TrainConfig, inputs []sleap.Input) {
	files := maps.Clone(config.Files)
	config.Files = map[string]string{}
	for _, in := range inputs {
		// Pretrained weights were never held to the mounts, and may be a name that sleap-nn knows.
		weights := in.Option.Flag == ""
		if in.Given || (weights && files[in.Paths[0]] == "") {
			continue
		}
		paths := slices.Clone(in.Paths)
		for i, written := range paths {
			paths[i] = cmp.Or(files[written], written)
		}
		before := len(c.List)
		for i, located := range c.trainingFiles(field, in.Key, paths) {
			config.Files[in.Paths[i]] = located
		}
		for i := before; i < len(c.List); i++ {
			c.List[i].Message = in.Describe(c.List[i].Message)
		}
	}
}
