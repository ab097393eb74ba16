package uploads

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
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
		digest, err := digestOf(ctx, filepath.Join(dir, entry.Name()))
		if err != nil {
			return err
		}
		if !strings.HasPrefix(digest, filepath.Base(dir)) {
			return fmt.Errorf("%s is not what was uploaded", entry.Name())
		}
	}
	return nil
}

// digestOf is the digest by which package stage names an upload: that of a file, or of a folder's names and files.
func digestOf(ctx context.Context, top string) (string, error) {
	sum := sha256.New()
	err := filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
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
		if path != top {
			_, _ = fmt.Fprintf(sum, "%q %d\n", filepath.ToSlash(path[len(top):]), info.Size())
		}
		return withFile(ctx, path, func(f *os.File) error {
			_, err := io.Copy(sum, f)
			return err
		})
	})
	return hex.EncodeToString(sum.Sum(nil)), err
}

// withFile closes the file when ctx ends, which ends the reading of a large one.
func withFile(ctx context.Context, path string, read func(*os.File) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	stop := context.AfterFunc(ctx, func() { _ = f.Close() })
	defer stop()
	return read(f)
}
