package stage

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// imagesAtOnce files of an image sequence are uploaded side by side.
const imagesAtOnce = 16

// upload says how much is to be sent, and sends it.
func (s *Stager) upload(ctx context.Context, inputs []*input) error {
	var lacking []*input
	var total int64
	for _, in := range inputs {
		missing, err := s.planUpload(ctx, in)
		if err != nil {
			return err
		}
		if missing >= 0 {
			lacking, total = append(lacking, in), total+missing
		} else {
			s.Notef("%s is already on the worker", filepath.Base(in.local))
		}
	}
	if total > 0 {
		s.Notef("uploading %s, in %d of the job's inputs", humanize.Bytes(uint64(total)), len(lacking))
	}
	for _, in := range lacking {
		if err := s.send(ctx, in); err != nil {
			return err
		}
	}
	return nil
}

// planUpload names an upload's folder after its content, so that a second job finds
// it there, and a changed file never replaces one that a job is reading. It returns
// how many bytes the worker seems to lack, or -1 if it is sure to have them all.
func (s *Stager) planUpload(ctx context.Context, in *input) (missing int64, err error) {
	slices.Sort(in.images)
	in.images = slices.Compact(in.images)
	sum, size, err := digestAndSize(ctx, in.local, in.images)
	if err != nil {
		return 0, fmt.Errorf("cannot read %s: %w", in.local, err)
	}
	in.remote = path.Join(sleap.UploadsDir, sum[:16], filepath.Base(in.local))
	s.linkRenamed(ctx, in.remote)
	there, ok := s.onWorker(ctx, in.remote)
	switch {
	case !ok || !sameShape(in.info, there):
		return size, nil
	// A Python worker keeps no times, but writes in order, so a file of the full size is whole.
	case !there.Dir && (!s.Client.Info().Native || sameTime(in.info, there)):
		in.remote = there.Path
		return -1, nil
	}
	return 0, nil
}

func (s *Stager) send(ctx context.Context, in *input) error {
	if s.sending != nil {
		lock, _ := s.sending.LoadOrStore(in.remote, new(sync.Mutex))
		lock.(*sync.Mutex).Lock()
		defer lock.(*sync.Mutex).Unlock()
	}
	name := filepath.Base(in.local)
	how, end := s.Progress(name)
	// The folder is named after the content, so a file that differs there is damaged.
	how.Force = true
	how.Lineage = lineageOf(in.local)
	var moved transfer.Moved
	var err error
	if len(in.images) > 0 {
		moved, err = s.sendImages(ctx, in)
	} else {
		moved, err = transfer.Put(ctx, s.Client, in.local, in.remote, how)
	}
	end()
	if err != nil {
		return err
	}
	in.remote = moved.Path
	switch {
	case moved.Skipped > 0 && moved.Bytes == 0:
		s.Notef("%s is already on the worker", name)
	case !in.info.IsDir() && moved.Bytes < in.info.Size():
		s.Notef("uploaded %s to %s; only %s of it had to be sent", name, moved.Path, humanize.Bytes(uint64(moved.Bytes)))
	default:
		s.Notef("uploaded %s to %s", name, moved.Path)
	}
	return nil
}

// savedVersion is what SLEAP's "Save As" counts up in a name.
var savedVersion = regexp.MustCompile(`\.v\d+\.`)

// lineageOf is the same for each save of a file.
func lineageOf(local string) string {
	abs, _ := filepath.Abs(local) // Without it the file is only sent whole.
	return filepath.Join(filepath.Dir(abs), savedVersion.ReplaceAllString(filepath.Base(abs), "."))
}

// sendImages leaves behind whatever else lies in the images' folder.
func (s *Stager) sendImages(ctx context.Context, in *input) (transfer.Moved, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(imagesAtOnce)
	for _, name := range in.images {
		group.Go(func() error {
			_, err := transfer.Put(ctx, s.Client, filepath.Join(in.local, name), path.Join(in.remote, name), transfer.Options{Force: true})
			return err
		})
	}
	return transfer.Moved{Path: in.remote}, group.Wait()
}

// linkRenamed spares the upload of a file that went up before under another name.
// It is only a try: the put that follows compares the content, and sends what is missing.
func (s *Stager) linkRenamed(ctx context.Context, remote string) {
	if !s.Client.Info().Native {
		return
	}
	dir, name := path.Split(remote)
	folder, err := s.Client.List(ctx, dir)
	unfit := func(e room.Entry) bool { return e.Dir || e.Name == name }
	if err == nil && len(folder.Entries) > 0 && !slices.ContainsFunc(folder.Entries, unfit) {
		_ = s.Client.Call(ctx, room.TypeFileLink, room.FileLink{From: dir + folder.Entries[0].Name, Path: remote}, nil)
	}
}

// listFiles lists a file, or those of a folder, and follows symlinks to files. If only is set, it has their sorted names.
func listFiles(local string, only []string) (list []sleap.UploadFile, err error) {
	root, err := filepath.EvalSymlinks(local)
	if err != nil {
		return nil, err
	}
	err = filepath.WalkDir(root, func(file string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if _, wanted := slices.BinarySearch(only, entry.Name()); len(only) > 0 && file != root && !wanted {
			if entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
			list = append(list, sleap.UploadFile{Path: file, Name: filepath.ToSlash(file[len(root):]), Size: info.Size()})
		}
		return nil
	})
	return list, err
}

// digestAndSize reads what [listFiles] lists.
func digestAndSize(ctx context.Context, local string, only []string) (digest string, size int64, err error) {
	list, err := listFiles(local, only)
	if err != nil {
		return "", 0, err
	}
	for _, file := range list {
		size += file.Size
	}
	digest, err = sleap.Digest(ctx, list)
	return digest, size, err
}
