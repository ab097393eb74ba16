package sleap

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// JobListName is the file in which SLEAP's dialog lists what it has saved or exported.
const JobListName = "jobs.yaml"

// JobList is what SLEAP's training dialog was set to do.
type JobList struct {
	// Configs and Labels are names without folders.
	Configs []string
	Labels  string

	inference []map[string]any
}

// ParseJobList returns errors that complete a sentence that starts with the file's name.
func ParseJobList(raw []byte) (list JobList, err error) {
	c, err := ParseConfig(raw)
	if err != nil {
		return list, err
	}
	if !c.Has("training") || !c.Has("inference") {
		return list, errors.New("is not the list of jobs that SLEAP saves")
	}
	name := func(value any) string {
		if text, ok := value.(string); ok {
			return path.Base(slp.Slashed(text))
		}
		return ""
	}
	for _, job := range c.sections("training") {
		list.Configs = append(list.Configs, name(job["cfg"]))
		list.Labels = name(job["train_labels"])
	}
	list.inference = c.sections("inference")
	return list, nil
}

func (c Config) sections(key string) (sections []map[string]any) {
	entries, _ := c.document[key].([]any)
	for _, entry := range entries {
		if section, ok := entry.(map[string]any); ok {
			sections = append(sections, section)
		}
	}
	return sections
}

// Predicts reports whether a job that trains so many models is to predict on the
// suggested frames afterwards. The warning names what the list asks for in vain.
func (l JobList) Predicts(trained int) (suggested bool, warning string) {
	if len(l.inference) == 0 {
		return false, ""
	}
	const instead = "; use `sleap-rtc track` afterwards"
	job := l.inference[0]
	models, _ := job["models"].([]any)
	tracking, _ := job["tracking"].(map[string]any)
	switch tracker := tracking["tracking.tracker"]; {
	case len(l.inference) > 1 || job["only_suggested_frames"] != true:
		return false, JobListName + " asks for predictions, and does not say on which frames" + instead
	case len(models) != trained || len(l.Configs) != trained:
		return false, JobListName + " asks for predictions by other models than those that this job trains" + instead
	case tracker != nil && tracker != "none":
		return true, "the suggested frames are predicted without the tracking that " + JobListName + " asks for"
	}
	return true, ""
}

// Saved is a folder that SLEAP's "Save configuration files" has written.
type Saved struct {
	JobList
	Dir string
}

// Unfold replaces such a folder among a job's configs, or its list, by the configs in it.
// locate returns where this machine has a path, or "".
func (f *Faults) Unfold(spec *room.TrainSpec, locate func(path string) string) (folders []Saved) {
	var listed, others []room.TrainConfig
	among := func(configs []room.TrainConfig, file string) bool {
		return slices.ContainsFunc(configs, func(c room.TrainConfig) bool { return c.Path == filepath.Clean(file) })
	}
	for i, config := range spec.Configs {
		saved, err := readSaved(config.Path, locate)
		switch {
		case err != nil:
			f.Add(fmt.Sprintf("configs[%d]", i), room.CodeBadRequest, config.Path, "%v", err)
		case saved == nil:
			others = append(others, config)
		default:
			folders = append(folders, *saved)
			for _, name := range saved.Configs {
				if file := filepath.Join(saved.Dir, name); !among(listed, file) {
					listed = append(listed, room.TrainConfig{Path: file})
				}
			}
		}
	}
	// A pattern such as DIR/*.yaml gives the list and its configs too.
	others = slices.DeleteFunc(others, func(c room.TrainConfig) bool { return among(listed, c.Path) })
	spec.Configs = slices.Concat(listed, others)
	return folders
}

// readSaved is nil for a path that is neither a list of jobs nor a folder with one.
func readSaved(given string, locate func(string) string) (*Saved, error) {
	if given == "" {
		return nil, nil
	}
	info, err := os.Stat(locate(given))
	isFolder := err == nil && info.IsDir()
	file := given
	if isFolder {
		file = filepath.Join(given, JobListName)
	} else if err != nil || filepath.Base(given) != JobListName {
		return nil, nil
	}
	located := locate(file)
	if info, err := os.Stat(located); err != nil || !info.Mode().IsRegular() {
		return nil, nil
	}
	raw, err := ReadConfig(located)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be read: %w", file, err)
	}
	list, err := ParseJobList(raw)
	switch {
	case err != nil && !isFolder:
		return nil, nil // It may be a config of that name.
	case err != nil:
		return nil, fmt.Errorf("%s %w", file, err)
	case len(list.Configs) == 0:
		return nil, fmt.Errorf("%s lists no training; save the files from SLEAP's training dialog", file)
	case len(list.Configs) > MaxConfigs:
		return nil, fmt.Errorf("%s lists more than %d trainings", file, MaxConfigs)
	}
	return &Saved{JobList: list, Dir: filepath.Dir(file)}, nil
}
