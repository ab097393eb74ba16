package gui

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"regexp"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// previewDir, in a run's folder, has the pictures that the trainer draws after each epoch.
const previewDir = "viz"

var previewName = regexp.MustCompile(`^(train|validation)\.\d{1,9}\.png$`)

// fetchPreviews brings the pictures that are new, and reports whether there were any.
// Whatever fails is tried again after the next epoch.
func fetchPreviews(ctx context.Context, c *client.Client, remoteRun, localRun string) (fetched bool) {
	remote, local := slashpath.Join(remoteRun, previewDir), filepath.Join(localRun, previewDir)
	folder, _ := c.List(ctx, remote)
	for _, entry := range folder.Entries {
		picture := filepath.Join(local, entry.Name)
		if _, err := os.Stat(picture); err == nil || entry.Dir || entry.Size > maxPicture || !previewName.MatchString(entry.Name) {
			continue
		}
		// The trainer may still be writing it, and SLEAP must not see half a picture.
		incoming := filepath.Join(local, "incoming")
		if _, err := transfer.Get(ctx, c, slashpath.Join(remote, entry.Name), incoming, transfer.Options{Force: true}); err != nil {
			return fetched
		}
		if isWholePicture(incoming) && os.Rename(incoming, picture) == nil {
			fetched = true
		}
	}
	return fetched
}

func isWholePicture(file string) bool {
	content, err := os.ReadFile(file)
	return err == nil && bytes.HasPrefix(content, []byte("\x89PNG")) && bytes.HasSuffix(content, []byte("IEND\xaeB`\x82"))
}

// removePreviews does what sleap-nn does at the end. If the user keeps them, they come with the model.
func removePreviews(localRun string) {
	_ = os.RemoveAll(filepath.Join(localRun, previewDir))
	_ = os.Remove(localRun) // Only an empty folder goes.
}
