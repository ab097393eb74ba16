package worker

import (
	"context"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/uploads"
)

// tendUploads has every use of an upload noted from now on. The function that it returns removes old ones until ctx ends.
func (w *Worker) tendUploads(keep time.Duration) func(ctx context.Context) {
	tree := w.files.tree
	dir, _, err := tree.Locate(sleap.UploadsDir)
	if err != nil {
		return func(context.Context) {} // No upload can go there either.
	}
	cfg := uploads.Config{
		Dir:     dir,
		Keep:    keep,
		Records: w.cfg.Jobs.StateDir,
		Room:    w.cfg.Room,
		Worker:  w.cfg.Name,
		Ready:   tree.Ready,
		Logger:  w.cfg.Logger,
	}
	for _, mount := range tree.Mounts() {
		cfg.Mounts = append(cfg.Mounts, mount.Path)
	}
	w.cfg.Logger.Info("uploads", "path", dir, "removed_after", uploads.FormatKeep(keep))
	keeper := uploads.New(cfg)
	tree.Observe(keeper.Use)
	return keeper.Run
}
