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
)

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
	if err := stager.FetchAs(ctx, &result, filepath.Join(incoming, filepath.Base(j.Target))); err != nil {
		return err
	}
	if j.Kind == room.JobTrain {
		j.restoreSettings(ctx, result)
	}
	if err := j.clearTarget(); err != nil {
		return err
	}
	if err := portable.Rename(result.Local, j.Target); err != nil {
		return err
	}
	_ = os.RemoveAll(incoming)
	if j.OnResult != nil {
		result.Local = j.Target
		j.OnResult(result)
	}
	return nil
}

// incoming is the folder to fetch into. A second try finds the same, and goes on where the first broke off.
func (j *job) incoming() string {
	sum := sha256.Sum256([]byte(j.JobID))
	return filepath.Join(filepath.Dir(j.Target), fmt.Sprintf(".incoming-%x", sum[:6]))
}

// restoreSettings takes out of a model's configs what the worker has left of its settings. The worker's
// copy gets the same, or the next job would take the two for different models and upload ours.
func (j *job) restoreSettings(ctx context.Context, model stage.Result) {
	for _, name := range sleap.ModelConfigs {
		file := filepath.Join(model.Local, name)
		changed, err := j.Settings.PutInto(file)
		if err != nil {
			j.warnf("the model's %s may have the worker's settings: %v", name, err)
			continue
		}
		if !changed || !sleap.IsModelFile(name) {
			continue
		}
		if _, err := transfer.Put(ctx, j.conn, file, slashpath.Join(model.Path, name), transfer.Options{Force: true}); err != nil {
			j.warnf("the model will be uploaded when it is used, as its config cannot be put back: %v", err)
		}
	}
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
