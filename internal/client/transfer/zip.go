package transfer

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// leftOutName is the file at the top of a zip that says what is missing from it, and why.
const leftOutName = "LEFT-OUT.txt"

// Zip writes a folder to w as a zip file, in which it is called name. Nothing is compressed, as
// videos and checkpoints would not shrink. What the worker refuses is listed in a file of the zip.
// If only has names, the zip has just those entries of the folder.
func Zip(ctx context.Context, c *client.Client, folder, name string, w io.Writer, only ...string) error {
	if err := CheckName(name); err != nil {
		return err
	}
	list := remoteLister(c, folder)
	var missing []Failure
	all, err := walk(ctx, room.Entry{Dir: true}, func(ctx context.Context, rel string) (room.ListReply, error) {
		listing, err := list(ctx, rel)
		if rel == "." && len(only) > 0 {
			listing.Entries, missing = pickEntries(listing.Entries, only)
		}
		return listing, err
	})
	if err != nil {
		return err
	}
	items := all.files
	for _, dir := range all.folders {
		if dir.entries == 0 {
			items = append(items, dir.item)
		}
	}
	archive := zip.NewWriter(w)
	leftOut := slices.Concat(missing, all.unfit)
	for _, it := range items {
		entry := &zipEntry{archive: archive, header: zipHeader(name, it)}
		if !it.Dir {
			err = Download(ctx, c, folder+"/"+it.rel, entry)
		}
		switch {
		case err == nil:
			err = entry.start()
		case entry.content == nil && room.ConcernsOnePath(err):
			leftOut = append(leftOut, newFailure(it.rel, err))
			err = nil
		}
		if err != nil {
			return err
		}
	}
	if err := listLeftOut(archive, leftOut); err != nil {
		return err
	}
	return archive.Close()
}

func pickEntries(entries []room.Entry, names []string) (picked []room.Entry, missing []Failure) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if at := slices.IndexFunc(entries, func(e room.Entry) bool { return e.Name == name }); at >= 0 {
			picked = append(picked, entries[at])
		} else {
			missing = append(missing, newFailure(name, room.Errorf(room.CodeNotFound, "it is not in the folder")))
		}
	}
	return picked, missing
}

// zipHeader escapes what would lead elsewhere on any system, as a zip may be passed on.
func zipHeader(top string, it item) *zip.FileHeader {
	names := strings.Split(path.Join(strings.ReplaceAll(top, ":", "%3A"), it.rel), "/")
	for i, name := range names {
		// Windows drops the spaces that end a name, which makes ".. " climb.
		if strings.Trim(name, ". ") == "" {
			name = strings.NewReplacer(".", "%2E", " ", "%20").Replace(name)
		}
		names[i] = strings.ReplaceAll(name, `\`, "%5C")
	}
	header := &zip.FileHeader{Name: strings.Join(names, "/"), Method: zip.Store, Modified: time.UnixMilli(it.Modified)}
	if it.Dir {
		header.Name += "/"
	}
	return header
}

// zipEntry starts with its first byte, so that a file which is refused leaves no entry.
type zipEntry struct {
	archive *zip.Writer
	header  *zip.FileHeader
	content io.Writer
}

func (e *zipEntry) start() (err error) {
	if e.content == nil {
		e.content, err = e.archive.CreateHeader(e.header)
	}
	return err
}

func (e *zipEntry) Write(data []byte) (int, error) {
	if err := e.start(); err != nil {
		return 0, err
	}
	return e.content.Write(data)
}

func listLeftOut(archive *zip.Writer, leftOut []Failure) error {
	list := &zipEntry{archive: archive, header: &zip.FileHeader{Name: leftOutName, Modified: time.Now()}}
	for _, failure := range leftOut {
		if _, err := fmt.Fprintf(list, "%q: %q\n", failure.Path, failure.Message); err != nil {
			return err
		}
	}
	return nil
}
