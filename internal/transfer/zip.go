package transfer

import (
	"archive/zip"
	"context"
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
	items, err := walk(func(rel string) (room.ListReply, error) { return c.List(ctx, folder+"/"+rel) })
	if err != nil {
		return err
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
