package worker

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// manageRequests are those of [room.FeatureManageFiles].
func (f *fileService) manageRequests() map[string]request {
	return map[string]request{
		room.TypeFileMove:   {serve: decoded(f.move)},
		room.TypeFileRemove: {serve: decoded(f.remove)},
	}
}

func (f *fileService) move(ctx context.Context, _ call, r room.FileMove) (any, error) {
	return f.tree.Move(ctx, r)
}

func (f *fileService) remove(ctx context.Context, _ call, r room.FileRemove) (any, error) {
	return f.tree.Remove(ctx, r)
}
