package sleap

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// fileKeys are the keys of a config that name files.
var fileKeys = []string{KeyLabels, KeyValLabels, KeyTestLabels, KeyResume, keyBackbone, keyHead}

// IsLabelsKey reports whether a key names labels files, and not a checkpoint.
func IsLabelsKey(key string) bool { return strings.HasPrefix(key, "data_config.") }

// Input is the files that a run gets for one key.
type Input struct {
	Key   string
	Paths []string
	// Option could set them, unless its Flag is empty. Given says that it does, and the config's own do not count.
	Option Option
	Given  bool
}

// Inputs lists the files of a run, but for those that an interpolation names:
// only sleap-nn knows what that comes to.
func (c Config) Inputs(spec *room.TrainSpec) (inputs []Input) {
	for _, key := range fileKeys {
		in := Input{Key: key}
		if o, ok := optionFor(room.JobTrain, key); ok {
			in.Option = o
			in.Paths = o.Words(room.JobSpec{Kind: room.JobTrain, Train: spec})
			in.Given = len(in.Paths) > 0
		}
		if _, overridden := override(spec, key); !in.Given && !overridden {
			in.Paths = c.values(key)
		}
		interpolated := slices.ContainsFunc(in.Paths, func(path string) bool { return strings.Contains(path, "${") })
		if in.Given || (len(in.Paths) > 0 && !interpolated) {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// Describe puts a fault of one of the config's own paths in context.
func (in Input) Describe(message string) string {
	message = "its " + in.Key[strings.LastIndexByte(in.Key, '.')+1:] + ": " + message + "; change it"
	if in.Option.Flag != "" {
		message += ", or give --" + in.Option.Flag
	}
	return message
}

// LacksLabels reports whether a run would have nothing to train on.
func (c Config) LacksLabels(spec *room.TrainSpec) bool {
	return spec.Labels == "" && len(spec.MoreLabels) == 0 && len(c.values(KeyLabels)) == 0 && !c.HasDefaults()
}

// HasDefaults reports whether the config is composed of other files.
func (c Config) HasDefaults() bool { return c.Has("defaults") }

// Includes returns the files that Hydra composes the config of, by their paths
// from dir. One that cannot be read is left to Hydra, which has some built in.
func (c Config) Includes(dir string, read func(path string) ([]byte, error)) (map[string]string, error) {
	includes := map[string]string{}
	size, weight := 0, c.weight
	for names := c.defaults("."); len(names) > 0; names = names[1:] {
		name := names[0]
		if len(name) > MaxPath {
			return nil, fmt.Errorf("includes a file whose name is longer than %d bytes", MaxPath)
		}
		if !filepath.IsLocal(name) {
			return nil, fmt.Errorf("includes %s, which is outside its folder; copy that there", name)
		}
		if _, seen := includes[name]; seen {
			continue
		}
		raw, err := read(filepath.Join(dir, name))
		if err != nil {
			continue
		}
		included, err := ParseConfig(raw)
		if err != nil {
			return nil, fmt.Errorf("includes %s, which %w", name, err)
		}
		if len(includes) == maxIncludes {
			return nil, fmt.Errorf("includes more than %d files", maxIncludes)
		}
		size += len(included.Text)
		weight += included.weight
		if size > MaxConfigBytes {
			return nil, fmt.Errorf("includes files of more than %d KiB together", MaxConfigBytes>>10)
		}
		if weight > maxWeight {
			return nil, errTooHeavy
		}
		includes[name] = included.Text
		names = append(names, included.defaults(path.Dir(name))...)
	}
	return includes, nil
}

// defaults lists the files that the entries NAME and GROUP: NAME stand for.
func (c Config) defaults(group string) (names []string) {
	add := func(name string) {
		name, _, _ = strings.Cut(name, "@")
		if !strings.HasPrefix(name, "/") {
			name = path.Join(group, name)
		}
		names = append(names, strings.TrimSuffix(strings.TrimPrefix(name, "/"), ".yaml")+".yaml")
	}
	entries, _ := c.document["defaults"].([]any)
	for _, entry := range entries {
		if name, ok := entry.(string); ok && name != "_self_" {
			add(name)
		}
		choices, _ := entry.(map[string]any)
		for key, choice := range choices {
			// A key may start with "optional" or "override", and end with a package.
			folder, _, _ := strings.Cut(key[strings.LastIndexByte(key, ' ')+1:], "@")
			add(folder + "/" + fmt.Sprint(choice))
		}
	}
	return names
}
