package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// CheckRoom fails if so many bytes do not fit into a folder of the worker. An older worker is not asked.
func (c *Client) CheckRoom(ctx context.Context, folder string, bytes int64) error {
	welcome, err := c.Welcome(ctx)
	if err != nil || !welcome.Worker.Has(room.FeatureDisk) {
		return err
	}
	return c.Call(ctx, room.TypeDiskCheck, room.DiskCheck{Path: folder, Bytes: bytes}, nil)
}

// FolderSizes measures the first folders among the entries of a folder, by name. An older worker measures none.
func (c *Client) FolderSizes(ctx context.Context, folder string, entries []room.Entry) (map[string]room.FolderSize, error) {
	request := room.FolderSizes{Path: folder}
	for _, entry := range entries {
		if entry.Dir && len(request.Names) < room.MaxMeasured {
			request.Names = append(request.Names, entry.Name)
		}
	}
	welcome, err := c.Welcome(ctx)
	if err != nil || len(request.Names) == 0 || !welcome.Worker.Has(room.FeatureDisk) {
		return nil, err
	}
	var reply room.FolderSizesReply
	if err := c.Call(ctx, room.TypeFolderSizes, request, &reply); err != nil {
		return nil, err
	}
	sizes := map[string]room.FolderSize{}
	for i, size := range reply.Sizes[:min(len(reply.Sizes), len(request.Names))] {
		sizes[request.Names[i]] = size
	}
	return sizes, nil
}
