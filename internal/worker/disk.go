package worker

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (f *fileService) checkDisk(ctx context.Context, _ call, r room.DiskCheck) (any, error) {
	return nil, f.tree.CheckRoom(ctx, r)
}

func (f *fileService) folderSizes(ctx context.Context, _ call, r room.FolderSizes) (any, error) {
	return f.tree.FolderSizes(ctx, r)
}
