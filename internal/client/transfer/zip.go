package transfer

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"path"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Zip writes a folder to w as a zip file, in which it is called name. Nothing is
// compressed, as videos and checkpoints would not shrink.
func Zip(ctx context.Context, c *client.Client, folder, name string, w io.Writer) error {
	if err := CheckName(name); err != nil {
		return err
	}
	all, err := walk(ctx, room.Entry{Dir: true}, remoteLister(c, folder))
	if err != nil {
		return err
	}
	if len(all.unfit) > 0 {
		return fmt.Errorf("%s: %w", all.unfit[0].Path, all.unfit[0].err)
	}
	items := all.files
	for _, dir := range all.folders {
		if dir.entries == 0 {
			items = append(items, dir.item)
		}
	}
	archive := zip.NewWriter(w)
	for _, it := range items {
		header := &zip.FileHeader{Name: path.Join(name, it.rel), Method: zip.Store, Modified: time.UnixMilli(it.Modified)}
		if it.Dir {
			header.Name += "/"
		}
		entry, err := archive.CreateHeader(header)
		if err == nil && !it.Dir {
			err = Download(ctx, c, folder+"/"+it.rel, entry)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
