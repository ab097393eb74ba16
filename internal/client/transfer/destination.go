package transfer

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// PutAtOrInto is [Put] for a destination as a user gives it. A file goes into a
// folder that exists, and anything goes into one that [NamesFolder] accepts.
func PutAtOrInto(ctx context.Context, c *client.Client, from, to string, how Options) (Moved, error) {
	info, err := os.Stat(files.Respell(from)) // Put reports a failure.
	isFolder := err == nil && info.IsDir()
	if isFolder || (err == nil && info.Size() > room.MaxPut) {
		prepareStreams(ctx, c)
	}
	into := NamesFolder(to) || (!isFolder && IsRemoteFolder(ctx, c, to))
	if abs, err := filepath.Abs(from); err == nil && into {
		to = path.Join(to, filepath.Base(abs))
	}
	return Put(ctx, c, from, to, how)
}

// GetAtOrInto is [Get] with the rule of [PutAtOrInto].
func GetAtOrInto(ctx context.Context, c *client.Client, from, to string, how Options) (Moved, error) {
	from = filepath.ToSlash(from)
	into := NamesFolder(to) || (IsLocalFolder(to) && !IsRemoteFolder(ctx, c, from))
	// The name is the user's own, never the worker's.
	if name := path.Base(strings.ReplaceAll(from, `\`, "/")); into && strings.Trim(name, "./") != "" {
		if err := CheckName(name); err != nil {
			return Moved{}, err
		}
		to = filepath.Join(to, name)
	}
	return Get(ctx, c, from, to, how)
}

// MoveAtOrInto moves a file or folder on the worker, into to if that is a folder.
func MoveAtOrInto(ctx context.Context, c *client.Client, from, to string) (room.Changed, error) {
	if NamesFolder(to) || IsRemoteFolder(ctx, c, to) {
		to = path.Join(to, path.Base(from))
	}
	return c.Move(ctx, room.FileMove{From: from, Path: to})
}

// NamesFolder reports whether a destination can only be meant as a folder.
func NamesFolder(to string) bool {
	return strings.HasSuffix(filepath.ToSlash(to), "/") || to == "." || to == ".."
}

// IsRemoteFolder reports false for any failure, which the transfer then meets and reports.
func IsRemoteFolder(ctx context.Context, c *client.Client, path string) bool {
	there, _ := c.Stat(ctx, path)
	return there.Dir
}

// IsLocalFolder is [IsRemoteFolder] for this machine.
func IsLocalFolder(path string) bool {
	info, err := os.Stat(files.Respell(path))
	return err == nil && info.IsDir()
}
