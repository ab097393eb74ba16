package transfer

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// PutAtOrInto is [Put] for a destination as a user gives it. A file goes into a
// folder that exists, and anything goes into one that [namesFolder] accepts.
func PutAtOrInto(ctx context.Context, c *client.Client, from, to string, how Options) (Moved, error) {
	info, err := os.Stat(files.Respell(from)) // Put reports a failure.
	isFolder := err == nil && info.IsDir()
	if isFolder || (err == nil && info.Size() > room.MaxPut) {
		prepareStreams(ctx, c)
	}
	into := namesFolder(to) || (!isFolder && IsRemoteFolder(ctx, c, to))
	if abs, err := filepath.Abs(from); err == nil && into {
		name := slashpath.Name(filepath.ToSlash(abs))
		if why := portable.WindowsFault(name); why != "" && workerIsWindows(ctx, c) {
			return Moved{}, files.BadName(name, why)
		}
		to = slashpath.Join(to, name)
	}
	return Put(ctx, c, from, to, how)
}

// GetAtOrInto is [Get] with the rule of [PutAtOrInto].
func GetAtOrInto(ctx context.Context, c *client.Client, from, to string, how Options) (Moved, error) {
	from = remoteSlashed(ctx, c, from)
	into := namesFolder(to) || (IsLocalFolder(to) && !IsRemoteFolder(ctx, c, from))
	// The name is the user's own, never the worker's.
	if name := slashpath.Name(from); into && strings.Trim(name, "./") != "" {
		if err := CheckName(name); err != nil {
			return Moved{}, err
		}
		to = filepath.Join(to, name)
	}
	return Get(ctx, c, from, to, how)
}

// MoveAtOrInto moves a file or folder on the worker, into to if that is a folder.
func MoveAtOrInto(ctx context.Context, c *client.Client, from, to string) (room.Changed, error) {
	from = remoteSlashed(ctx, c, from)
	to = remoteSlashed(ctx, c, to)
	if namesFolder(to) || IsRemoteFolder(ctx, c, to) {
		to = slashpath.Join(to, path.Base(from))
	}
	return c.Move(ctx, room.FileMove{From: from, Path: to})
}

// workerIsWindows goes by how the worker writes its working directory.
func workerIsWindows(ctx context.Context, c *client.Client) bool {
	welcome, _ := c.Welcome(ctx) // The transfer reports a failure.
	return slashpath.IsWindows(welcome.Worker.WorkingDir)
}

// remoteSlashed reads a worker's path as the user typed it. A backslash separates names if either
// machine runs Windows, unless the worker does not, and has a file with a backslash in its name.
func remoteSlashed(ctx context.Context, c *client.Client, given string) string {
	slashed := strings.ReplaceAll(given, `\`, "/")
	if slashed == given || workerIsWindows(ctx, c) {
		return slashed
	}
	if !portable.Windows {
		return given
	}
	if _, err := c.Stat(ctx, given); err == nil {
		return given
	}
	return slashed
}

// namesFolder reports whether a destination can only be meant as a folder.
func namesFolder(to string) bool {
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
