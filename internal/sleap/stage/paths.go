package stage

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// uploadsDir, in the worker's working directory, has a folder for each content.
const uploadsDir = "uploads"

// place returns the worker's path for what the user named, and uploads it if
// only this machine has it. A path that nobody has is left for the worker to
// report, with the job's other faults.
func (s Stager) place(ctx context.Context, given string) (string, error) {
	if given == "" {
		return "", nil
	}
	local, err := filepath.Abs(given)
	if err != nil {
		return "", err
	}
	info, absent := os.Stat(local)
	mapped, isMapped := mapPath(s.Mappings, given)
	if absent != nil {
		if isMapped {
			return mapped, nil
		}
		return filepath.ToSlash(given), nil
	}
	if !isMapped {
		mapped, isMapped = mapPath(s.Mappings, local)
	}
	if isMapped {
		if there, ok := s.onWorker(ctx, mapped); ok && sameShape(info, there) {
			return there.Path, nil
		}
	}
	// Two machines can have different files at one path, so the time must match too.
	if there, ok := s.onWorker(ctx, filepath.ToSlash(local)); ok && sameShape(info, there) && sameTime(info, there) {
		return there.Path, nil
	}
	return s.upload(ctx, local)
}

// onWorker takes any failure as a no: if the link is at fault, the next request says so.
func (s Stager) onWorker(ctx context.Context, remote string) (room.StatReply, bool) {
	there, err := s.Client.Stat(ctx, remote)
	return there, err == nil
}

func sameShape(here fs.FileInfo, there room.StatReply) bool {
	return here.IsDir() == there.Dir && (there.Dir || here.Size() == there.Size)
}

// sameTime allows for a share that keeps whole seconds, and for a Python worker, which may not tell.
func sameTime(here fs.FileInfo, there room.StatReply) bool {
	ours, theirs := here.ModTime().UnixMilli(), there.Modified
	if second := time.Second.Milliseconds(); ours%second == 0 || theirs%second == 0 {
		return theirs == 0 || ours/second == theirs/second
	}
	return ours == theirs
}

var windowsPath = regexp.MustCompile(`^([A-Za-z]:|\\\\)`)

// mapPath applies the longest mapping that holds local.
func mapPath(mappings []config.PathMapping, local string) (remote string, ok bool) {
	longest := -1
	for _, m := range mappings {
		from, name, same := m.Local, local, func(a, b string) bool { return a == b }
		if windowsPath.MatchString(from) {
			from, name, same = strings.ReplaceAll(from, `\`, "/"), strings.ReplaceAll(name, `\`, "/"), strings.EqualFold
		}
		from, name = strings.TrimSuffix(path.Clean(from), "/"), path.Clean(name)+"/"
		if m.Local != "" && len(from) > longest && len(name) > len(from) && same(name[:len(from)+1], from+"/") {
			longest, remote, ok = len(from), path.Join(m.Worker, name[len(from):]), true
		}
	}
	return remote, ok
}

// upload names the folder after the content, so that a second job finds the file
// there, and a changed file never replaces one that a job is reading.
func (s Stager) upload(ctx context.Context, local string) (string, error) {
	sum := sha256.New()
	if err := digest(ctx, sum, local); err != nil {
		return "", err
	}
	remote := fmt.Sprintf("%s/%x/%s", uploadsDir, sum.Sum(nil)[:8], filepath.Base(local))
	s.linkRenamed(ctx, remote)
	moved, err := s.Put(ctx, local, remote)
	return moved.Path, err
}

// linkRenamed spares the upload of a file that went up before under another name.
// It is only a try: the put that follows compares the content, and sends what is missing.
func (s Stager) linkRenamed(ctx context.Context, remote string) {
	if !s.Client.Info().Native {
		return
	}
	dir, name := path.Split(remote)
	folder, err := s.Client.List(ctx, dir)
	if err == nil && len(folder.Entries) > 0 && !slices.ContainsFunc(folder.Entries, func(e room.Entry) bool { return e.Dir || e.Name == name }) {
		_ = s.Client.Call(ctx, room.TypeFileLink, room.FileLink{From: dir + folder.Entries[0].Name, Path: remote}, nil)
	}
}

// digest covers a file, or the names and contents of the files in a folder.
func digest(ctx context.Context, sum hash.Hash, local string) error {
	root, err := filepath.EvalSymlinks(local)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, unreadable := os.Stat(name); unreadable == nil && info.Mode().IsRegular() {
			if name != root {
				_, _ = fmt.Fprintf(sum, "%q %d\n", filepath.ToSlash(name[len(root):]), info.Size())
			}
			return digestFile(ctx, sum, name)
		}
		return nil
	})
}

func digestFile(ctx context.Context, sum hash.Hash, name string) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	// Closing the file ends the reading of a large video at Ctrl-C.
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	if _, err = io.Copy(sum, f); ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
