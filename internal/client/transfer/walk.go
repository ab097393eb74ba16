package transfer

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// item is a file or a folder, at a path relative to the transfer's top.
type item struct {
	room.Entry
	rel string
	// absent says that the destination had nothing of this name when the transfer began.
	absent bool
}

// contents is all that a transfer holds.
type contents struct {
	files []item
	// folders has those nearer the top first.
	folders []folder
	// unfit is what cannot be moved, with the reasons.
	unfit []Failure
}

type folder struct {
	item
	entries int
	// above has the real paths of the folders that it is in.
	above []string
}

// lister returns all of a folder of the transfer, with details where they can be had.
type lister func(ctx context.Context, rel string) (room.ListReply, error)

// CheckName refuses what is not the name of one file on this system.
func CheckName(name string) error {
	if why := portable.NameFault(name); why != "" {
		return files.BadName(name, why)
	}
	if !isOneName(name) {
		return fmt.Errorf("%q cannot be the name of a file here; rename it, or get it alone under another name", name)
	}
	return nil
}

// isOneName is false for what no honest peer lists.
func isOneName(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.Contains(name, "/")
}

// walk lists a folder whose names may come from a hostile peer. It takes a level
// at a time, so that a wide tree costs no more round trips than a narrow one.
func walk(ctx context.Context, top room.Entry, list lister) (*contents, error) {
	all := &contents{}
	level := []folder{{item: item{Entry: top, rel: "."}}}
	for len(level) > 0 {
		var below []folder
		for some := range slices.Chunk(level, requestsAtOnce) {
			listings, failures := listFolders(ctx, some, list)
			for i, dir := range some {
				found, err := all.add(ctx, dir, listings[i], failures[i], len(level)+len(below))
				if err != nil {
					return nil, err
				}
				below = append(below, found...)
			}
		}
		level = below
	}
	return all, nil
}

func listFolders(ctx context.Context, dirs []folder, list lister) ([]room.ListReply, []error) {
	listings, failures := make([]room.ListReply, len(dirs)), make([]error, len(dirs))
	eachIndex(len(dirs), func(i int) { listings[i], failures[i] = list(ctx, dirs[i].rel) })
	return listings, failures
}

// add takes the listing of dir, and returns the folders in it. pending counts those that are yet to be added.
func (c *contents) add(ctx context.Context, dir folder, listing room.ListReply, failure error, pending int) ([]folder, error) {
	seen := len(c.files) + len(c.folders) + len(c.unfit) + pending + len(listing.Entries)
	switch {
	case failure != nil && (dir.rel == "." || endsAll(ctx, failure)):
		return nil, failure
	case failure != nil:
		c.unfit = append(c.unfit, newFailure(dir.rel, failure))
		return nil, nil
	case slices.Contains(dir.above, listing.Path): // a link back up
		return nil, nil
	case seen > maxTransferFiles+1 || len(dir.above) > maxTransferDepth:
		const format = "a transfer holds at most %d files, %d folders deep; move it in parts"
		return nil, fmt.Errorf(format, maxTransferFiles, maxTransferDepth)
	}
	dir.entries = len(listing.Entries)
	c.folders = append(c.folders, dir)
	above := append(slices.Clone(dir.above), listing.Path)
	var below []folder
	for _, e := range listing.Entries {
		it := item{Entry: e, rel: path.Join(dir.rel, e.Name)}
		badName := CheckName(e.Name)
		switch {
		case !isOneName(e.Name):
			return nil, badName
		case e.Size < 0:
			return nil, fmt.Errorf("%q has a negative size", e.Name)
		case e.NotUTF8:
			c.unfit = append(c.unfit, newFailure(it.rel, errNameNotUTF8()))
		case badName != nil:
			c.unfit = append(c.unfit, newFailure(it.rel, badName))
		case e.Dir:
			below = append(below, folder{item: it, above: above})
		default:
			c.files = append(c.files, it)
		}
	}
	return below, nil
}

func errNameNotUTF8() error {
	return room.Errorf(room.CodeBadRequest, "its name is not UTF-8").
		WithHint("rename it where it is, for example with `convmv -f latin1 -t utf8`")
}

// remoteLister lists the folders below top on the worker.
func remoteLister(c *client.Client, top string) lister {
	return func(ctx context.Context, rel string) (room.ListReply, error) {
		return c.ListDetails(ctx, remotePath(top, rel), maxTransferFiles+1)
	}
}

func remotePath(top, rel string) string {
	if rel == "." {
		return top
	}
	return top + "/" + rel
}
