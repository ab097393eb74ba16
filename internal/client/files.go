package client

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Stat describes a file or folder on the worker.
func (c *Client) Stat(ctx context.Context, path string) (found room.StatReply, err error) {
	err = c.Call(ctx, room.TypeStat, room.PathRequest{Path: path}, &found)
	return found, err
}

// List returns all of a folder on the worker.
func (c *Client) List(ctx context.Context, path string) (room.ListReply, error) {
	all, err := c.listPages(ctx, room.ListRequest{Path: path}, maxListedFiles+1)
	if err == nil && len(all.Entries) > maxListedFiles {
		err = fmt.Errorf("%s has more than %d entries", path, maxListedFiles)
	}
	return all, err
}

// ListDetails is [Client.List] with each entry's details. It stops once it has most entries, and then sets More.
func (c *Client) ListDetails(ctx context.Context, path string, most int) (room.ListReply, error) {
	return c.listPages(ctx, room.ListRequest{Path: path, Details: true}, most)
}

// listPages asks for the pages after the first side by side.
func (c *Client) listPages(ctx context.Context, request room.ListRequest, most int) (all room.ListReply, err error) {
	err = c.Call(ctx, room.TypeList, request, &all)
	pageSize := len(all.Entries)
	names := 0
	for err == nil && all.More && pageSize > 0 && len(all.Entries) < most {
		request.Offset, request.Limit = len(all.Entries), pageSize
		pagesLeft := (all.Total - request.Offset + pageSize - 1) / pageSize
		var pages []room.ListReply
		pages, err = c.pagesFrom(ctx, request, min(max(pagesLeft, 1), pagesAtOnce))
		for _, page := range pages {
			for _, entry := range page.Entries {
				names += len(entry.Name) + len(entry.Stamp)
			}
			if names > maxListedNames {
				return all, fmt.Errorf("the names in %s come to more than %d MiB", request.Path, maxListedNames>>20)
			}
			all.Entries = append(all.Entries, page.Entries...)
			all.More = page.More
			// Long names make a page short, and those after it start too late.
			if len(page.Entries) != pageSize {
				pageSize = len(page.Entries)
				break
			}
		}
	}
	return all, err
}

func (c *Client) pagesFrom(ctx context.Context, first room.ListRequest, count int) ([]room.ListReply, error) {
	pages := make([]room.ListReply, count)
	var asking errgroup.Group
	for i := range pages {
		request := first
		request.Offset += i * first.Limit
		asking.Go(func() error { return c.Call(ctx, room.TypeList, request, &pages[i]) })
	}
	return pages, asking.Wait()
}
