package client

import (
	"context"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Mkdir makes a folder on the worker, and those above it.
func (c *Client) Mkdir(ctx context.Context, path string) (made room.StatReply, err error) {
	err = c.Call(ctx, room.TypeMkdir, room.PathRequest{Path: path}, &made)
	return made, err
}

// Move gives a file or folder on the worker another name. It replaces nothing.
func (c *Client) Move(ctx context.Context, move room.FileMove) (moved room.Changed, err error) {
	if err := c.Require(ctx, room.FeatureManageFiles, "moving files"); err != nil {
		return moved, err
	}
	err = c.Call(ctx, room.TypeFileMove, move, &moved)
	return moved, err
}

// Remove removes a file or folder on the worker.
func (c *Client) Remove(ctx context.Context, remove room.FileRemove) (removed room.Changed, err error) {
	if err := c.Require(ctx, room.FeatureManageFiles, "removing files"); err != nil {
		return removed, err
	}
	err = c.Call(ctx, room.TypeFileRemove, remove, &removed)
	return removed, err
}

// Entries returns what a folder on the worker holds, or a file alone.
func (c *Client) Entries(ctx context.Context, path string) ([]room.Entry, error) {
	folder, err := c.List(ctx, path)
	if err == nil {
		return folder.Entries, nil
	}
	if file, statErr := c.Stat(ctx, path); statErr == nil && !file.Dir {
		return []room.Entry{file.Entry}, nil
	}
	return nil, err
}
