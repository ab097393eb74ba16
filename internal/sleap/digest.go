package sleap

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
)

// UploadFile is one file of an upload.
type UploadFile struct {
	Path string
	// Name is the path within the upload's folder, from a slash on. It is empty if the upload is this one file.
	Name string
	Size int64
}

// Digest is the SHA-256, in hex, after which an upload's folder in [UploadsDir] is named. For one file it is
// that of the content. For a folder it covers the names and sizes too, in the order of [path/filepath.WalkDir].
// A worker removes only uploads that still have their digest, so it must stay as it is.
func Digest(ctx context.Context, files []UploadFile) (string, error) {
	sum := sha256.New()
	addContent := func(f *os.File) error {
		_, err := io.Copy(sum, f)
		return err
	}
	for _, file := range files {
		if file.Name != "" {
			_, _ = fmt.Fprintf(sum, "%q %d\n", file.Name, file.Size)
		}
		if err := WithFile(ctx, file.Path, addContent); err != nil {
			return "", err
		}
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// WithFile opens a file for read. It closes the file when ctx ends, which ends the reading of a large one.
func WithFile(ctx context.Context, path string, read func(*os.File) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	stop := context.AfterFunc(ctx, func() { _ = f.Close() })
	defer stop()
	err = read(f)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
