package uploads

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// checkUnchanged fails unless each thing in an upload's folder has the digest that the folder
// is named after. Anything else, such as labels that were saved there again, exists nowhere else.
func checkUnchanged(ctx context.Context, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if files.IsPartial(entry.Name()) {
			continue
		}
		content, err := listUploaded(filepath.Join(dir, entry.Name()))
		if err != nil {
			return err
		}
		digest, err := sleap.Digest(ctx, content)
		if err != nil {
			return err
		}
		if !strings.HasPrefix(digest, filepath.Base(dir)) {
			return fmt.Errorf("%s is not what was uploaded", entry.Name())
		}
	}
	return nil
}

// listUploaded lists a file, or those of a folder. It refuses a symlink, which no upload makes.
func listUploaded(top string) (list []sleap.UploadFile, err error) {
	err = filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || files.IsPartial(entry.Name()) {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is no plain file", entry.Name())
		}
		list = append(list, sleap.UploadFile{Path: path, Name: filepath.ToSlash(path[len(top):]), Size: info.Size()})
		return nil
	})
	return list, err
}
