package worker

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// manageRequests are those of [room.FeatureManageFiles].
func (w *Worker) manageRequests() map[string]request {
	return map[string]request{
		room.TypeFileMove:   {serve: decoded(w.move)},
		room.TypeFileRemove: {serve: decoded(w.remove)},
	}
}

func (w *Worker) move(ctx context.Context, _ call, r room.FileMove) (any, error) {
	if err := w.jobs.checkUnused(r.From); err != nil {
		return nil, err
	}
	return w.files.tree.Move(ctx, r)
}

func (w *Worker) remove(ctx context.Context, _ call, r room.FileRemove) (any, error) {
	if err := w.jobs.checkUnused(r.Path); err != nil {
		return nil, err
	}
	return w.files.tree.Remove(ctx, r)
}
