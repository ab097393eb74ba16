package client

import (
	"context"
	"fmt"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Stat describes a file or folder on the worker.
func (c *Client) Stat(ctx context.Context, path string) (found room.StatReply, err error) {
	err = c.Call(ctx, room.TypeStat, room.PathRequest{Path: path}, &found)
	return found, err
}

// List returns all of a folder on the worker.
func (c *Client) List(ctx context.Context, path string) (room.ListReply, error) {
	return AllPages(path, func(request room.ListRequest) (page room.ListReply, err error) {
		err = c.Call(ctx, room.TypeList, request, &page)
		return page, err
	})
}

// AllPages joins the pages that list gives for a folder.
func AllPages(path string, list func(room.ListRequest) (room.ListReply, error)) (all room.ListReply, err error) {
	for len(all.Entries) <= maxListedFiles {
		page, err := list(room.ListRequest{Path: path, Offset: len(all.Entries)})
		all.Path, all.Total, all.Entries = page.Path, page.Total, append(all.Entries, page.Entries...)
		if err != nil || !page.More || len(page.Entries) == 0 {
			return all, err
		}
	}
	return all, fmt.Errorf("%s has more than %d entries", path, maxListedFiles)
}
