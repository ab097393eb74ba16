package stage

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// The functions of this file list what a job reads of a folder. Their errors complete a sentence that starts with its path.

// pickModel takes the network and its config, and leaves behind the training's labels, its logs and all else.
func pickModel(dir string) ([]string, error) {
	names, err := filesIn(dir, func(name string) bool {
		ofExport := name == "export_metadata.json" || strings.HasSuffix(name, ".trt.metadata.json") || name == "model.onnx.data"
		return sleap.IsModelFile(name) || sleap.IsExportedModel(name) || ofExport
	})
	if err != nil || len(names) > 0 {
		return names, err
	}
	entries, _ := os.ReadDir(dir) // It has just been read.
	for _, entry := range entries {
		if _, err := os.Stat(filepath.Join(dir, entry.Name(), sleap.Checkpoint)); err == nil {
			return nil, fmt.Errorf("holds models, and is not one; give one of them, such as %s", filepath.Join(dir, entry.Name()))
		}
	}
	return nil, fmt.Errorf("is not a model; give the folder that holds %s", sleap.Checkpoint)
}

// pickImages takes the frames of a folder that is itself a video.
func pickImages(dir string) ([]string, error) {
	names, err := filesIn(dir, sleap.IsImage)
	if err == nil && len(names) == 0 {
		return nil, errors.New("is a folder with no image in it")
	}
	return names, err
}

// pickFootage takes, from all levels, whatever labels that we could not read may name.
func pickFootage(dir string) (names []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fmt.Errorf("cannot be read: %w", err)
		case entry.IsDir() && name != "." && isHidden(entry.Name()):
			return fs.SkipDir
		case !entry.IsDir() && !isHidden(entry.Name()) && sleap.IsTrackable(name):
			names = append(names, name)
		}
		return nil
	})
	if err == nil && len(names) == 0 {
		return nil, errors.New("is a folder with no video in it")
	}
	return names, err
}

func filesIn(dir string, wanted func(name string) bool) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", errors.Unwrap(err))
	}
	for _, entry := range entries {
		if !entry.IsDir() && !isHidden(entry.Name()) && wanted(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}

// isHidden is also true of the ._ twins that macOS leaves on a shared drive,
// and of what Windows keeps at the top of a disk: deleted files, and a folder that nobody can open.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.EqualFold(name, "$RECYCLE.BIN") || name == "System Volume Information"
}
