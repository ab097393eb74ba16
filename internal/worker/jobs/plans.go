package jobs

import (
	"io/fs"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/store"
)

// VisitOpenPlan is a step of a walk over a state folder. It calls read if path is a file that
// names the inputs of a job which may still run or be retried, and skips the folders of those
// that have succeeded. A batch's folder holds those of its members, and its retry needs them all.
func VisitOpenPlan(path string, entry fs.DirEntry, read func() error) error {
	if entry.IsDir() && topLevelID(entry.Name()) != "" && hasSucceeded(path) {
		return fs.SkipDir
	}
	if runner.IsPlan(entry.Name()) || store.IsPack(entry.Name()) {
		return read()
	}
	return nil
}

func hasSucceeded(dir string) bool {
	var rec record
	err := store.Read(filepath.Join(dir, recordFile), &rec)
	return err == nil && rec.Job.State == room.Succeeded
}
