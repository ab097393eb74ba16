package gui

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// modelConfigs are the files by which SLEAP's dialogs know a model. They take either, and at their start the newer.
var modelConfigs = []string{"initial_config.yaml", "training_config.yaml"}

// deliver puts the result at the target, and only once it is whole.
func (j *job) deliver(ctx context.Context, ended room.Job) error {
	stager, err := j.stager("fetching")
	if err != nil {
		return err
	}
	incoming := j.incoming()
	if err := os.MkdirAll(incoming, 0o777); err != nil {
		return err
	}
	result := stage.Results(ended)[0]
	if err := stager.FetchAs(ctx, &result, filepath.Join(incoming, filepath.Base(j.Target)), true); err != nil {
		return err
	}
	if j.Kind == room.JobTrain {
		if err := j.restoreSettings(ctx, result); err != nil {
			return err
		}
	}
	if err := j.clearTarget(); err != nil {
		return err
	}
	if err := portable.Rename(result.Local, j.Target); err != nil {
		return err
	}
	_ = os.RemoveAll(incoming)
	return nil
}

// incoming is the folder to fetch into. A second try finds the same, and goes on where the first broke off.
func (j *job) incoming() string {
	sum := sha256.Sum256([]byte(j.JobID))
	return filepath.Join(filepath.Dir(j.Target), fmt.Sprintf(".incoming-%x", sum[:6]))
}

// restoreSettings takes the worker's settings out of a model's configs. The worker's copy
// gets the same, or the next job would take the two for different models and upload ours.
func (j *job) restoreSettings(ctx context.Context, model stage.Result) error {
	for _, name := range modelConfigs {
		file := filepath.Join(model.Local, name)
		config, err := readTrainingConfig(file)
		if err != nil {
			j.warnf("the model's %s cannot be read, and may have the worker's settings: %v", name, err)
			continue
		}
		text, err := config.with(j.Settings)
		if err != nil {
			return err
		}
		if err := textfile.WriteAtomic(file, text, 0o644); err != nil {
			return err
		}
		if !sleap.IsModelFile(name) {
			continue
		}
		if _, err := transfer.Put(ctx, j.conn, file, slashpath.Join(model.Path, name), transfer.Options{Force: true}); err != nil {
			j.warnf("the model will be uploaded when it is used, as its config cannot be put back: %v", err)
		}
	}
	return nil
}

// clearTarget moves aside whatever is in the way, such as the remains of a run of the same name.
func (j *job) clearTarget() error {
	if _, err := os.Lstat(j.Target); err != nil {
		return nil
	}
	aside := j.Target + time.Now().Format(".before-060102_150405")
	j.warnf("what was at %s is now at %s", j.Target, aside)
	return portable.Rename(j.Target, aside)
}
