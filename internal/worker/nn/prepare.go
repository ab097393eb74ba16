package nn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// relinkedDir, in a model's folder, keeps the labels as they were trained on,
// since the model's training_config.yaml names them.
const relinkedDir = "relinked"

// prepareRun writes what one run of the trainer reads: its config, and labels that find their videos.
func (e *execution) prepareRun(ctx context.Context, dir string) (sleap.Run, task.Outcome) {
	run := sleap.Run{Dir: dir, GPUs: e.GPUs, Cards: e.Cards, VideoFlags: e.videoFlags(), Files: map[string][]string{}}
	config := e.Train.Configs[e.index]
	var err error
	if run.Config, run.ConfigFile, err = e.writeConfig(config); err != nil {
		return run, cannotStart(err)
	}
	var request rewriting
	if run.Config.Legacy {
		request.Convert = []converting{{Source: run.ConfigFile, Target: run.ConfigFile}}
	}
	for _, in := range run.Config.Inputs(e.Train) {
		for _, path := range in.Paths {
			if !in.Given {
				path = cmp.Or(config.Files[path], path)
			}
			run.Files[in.Key] = append(run.Files[in.Key], path)
			target := filepath.Join(dir, relinkedDir, fmt.Sprintf("%d.%s.slp", len(request.Relink), stemOf(path)))
			if r, ok := e.relinkingOf(path, target); ok {
				request.Relink = append(request.Relink, r)
			}
		}
	}
	if checkpoint := e.Resumes[e.index]; checkpoint != "" {
		run.Files[sleap.KeyResume] = []string{checkpoint}
	}
	outcome := e.rewrite(ctx, request)
	for _, paths := range run.Files {
		for i, path := range paths {
			if found := slices.IndexFunc(request.Relink, func(r relinking) bool { return r.Source == path }); found >= 0 {
				paths[i] = request.Relink[found].result()
			}
		}
	}
	return run, outcome
}

// writeConfig puts the config and the files that it includes into a folder of their own.
func (e *execution) writeConfig(config room.TrainConfig) (parsed sleap.Config, file string, err error) {
	raw := []byte(config.Content)
	// A plan of the first release, which may still wait in Slurm's queue, has a path instead.
	if config.Path != "" {
		if raw, err = sleap.ReadConfig(config.Path); err != nil {
			return parsed, "", err
		}
	}
	if parsed, err = sleap.ParseConfig(raw); err != nil {
		return parsed, "", fmt.Errorf("the config %w", err)
	}
	if config.Path != "" {
		return parsed, config.Path, nil
	}
	dir := filepath.Join(e.scratch, fmt.Sprintf("config%d", e.index+1))
	write := func(name, text string) error {
		path := filepath.Join(dir, name)
		return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600))
	}
	for name, text := range config.Includes {
		err = errors.Join(err, write(name, text))
	}
	const name = "submitted.yaml"
	return parsed, filepath.Join(dir, name), errors.Join(err, write(name, parsed.Text))
}
