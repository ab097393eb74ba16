package uploads

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp/hdf5"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs"
)

// pointer matches an upload's name in a path. The folders before it do not count,
// since a symlink or another machine may give them other names.
var pointer = regexp.MustCompile(`[/\\][0-9a-f]{16}`)

const pointerLength = 17

// search looks for what points to some uploads.
type search struct {
	// found has an entry for each of them.
	found   map[string]bool
	records string
	budget  int
	// archived is when the newest of the results was written that are on tape, and so are not read.
	archived time.Time
}

// findPointers says which of the uploads a job or a result points to. It fails if it cannot be sure.
func (k *Keeper) findPointers(ctx context.Context, digests []string) (map[string]bool, error) {
	s := &search{found: map[string]bool{}, records: k.cfg.Records, budget: k.maxSearched}
	for _, digest := range digests {
		s.found[digest] = false
	}
	// The jobs come first: one that ends meanwhile has its results in place by then.
	if err := s.walk(ctx, k.cfg.Records, s.visitRecord); err != nil {
		return nil, err
	}
	for _, mount := range k.cfg.Mounts {
		if err := k.ready(); err != nil {
			return nil, err
		}
		if err := s.walk(ctx, mount, s.visitResult); err != nil {
			return nil, err
		}
	}
	if err := k.ready(); err != nil {
		return nil, err
	}
	for _, digest := range digests {
		if info, err := os.Lstat(filepath.Join(k.cfg.Dir, digest)); err == nil && info.ModTime().Before(s.archived) {
			s.found[digest] = true
		}
	}
	return s.found, nil
}

func (k *Keeper) ready() error {
	if k.cfg.Ready == nil {
		return nil
	}
	return k.cfg.Ready()
}

func (s *search) walk(ctx context.Context, top string, visit func(context.Context, string, fs.DirEntry) error) error {
	top, err := portable.RealPath(top)
	if err != nil {
		return err
	}
	return filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		s.budget--
		if s.budget < 0 {
			return fmt.Errorf("there are too many files to search for results, as far as %s", path)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil {
			err = visit(ctx, path, entry)
		}
		switch {
		case err == nil, errors.Is(err, fs.SkipDir):
			return err
		case path != top && (errors.Is(err, fs.ErrNotExist) || isClosedByAnotherUser(path, err)):
			return nil
		}
		return fmt.Errorf("cannot tell which uploads %s needs: %w", path, err)
	})
}

// isClosedByAnotherUser is true for such as lost+found, where no job of ours has written.
func isClosedByAnotherUser(path string, err error) bool {
	info, unseen := os.Lstat(path)
	if unseen != nil {
		info, unseen = os.Lstat(filepath.Dir(path))
	}
	return errors.Is(err, fs.ErrPermission) && unseen == nil && !ownedByUs(info)
}

// visitRecord reads the plan of each job that may still run or be retried.
func (s *search) visitRecord(ctx context.Context, path string, entry fs.DirEntry) error {
	return jobs.VisitOpenPlan(path, entry, func() error { return sleap.WithFile(ctx, path, s.readBytes) })
}

// textEndings are those of the files that name their inputs in plain text.
var textEndings = []string{".yaml", ".yml", "_config.json"}

func (s *search) visitResult(ctx context.Context, path string, entry fs.DirEntry) error {
	name := strings.ToLower(entry.Name())
	switch {
	case path == s.records:
		return fs.SkipDir
	case entry.Type()&fs.ModeSymlink != 0:
		target, err := os.Readlink(path)
		s.note([]byte("/" + target))
		return err
	case !entry.Type().IsRegular():
		return nil
	case sleap.IsLabels(name):
		return s.readUnlessArchived(ctx, path, entry, s.readLabels)
	case strings.HasSuffix(name, ".analysis.h5"):
		return s.readUnlessArchived(ctx, path, entry, s.readAnalysis)
	case slices.ContainsFunc(textEndings, func(ending string) bool { return strings.HasSuffix(name, ending) }):
		return s.readUnlessArchived(ctx, path, entry, s.readBytes)
	}
	return nil
}

// readUnlessArchived does not open a file whose content is on tape, as that would fetch it back.
// Such a file may point to any upload that was there before it.
func (s *search) readUnlessArchived(ctx context.Context, path string, entry fs.DirEntry, read func(*os.File) error) error {
	info, err := entry.Info()
	if err != nil {
		return err
	}
	if !isArchived(info) {
		return sleap.WithFile(ctx, path, read)
	}
	if info.ModTime().After(s.archived) {
		s.archived = info.ModTime()
	}
	return nil
}

// readAnalysis reads the name of the video, and none of the tracks. If it finds no such name, it searches the file's two ends.
func (s *search) readAnalysis(f *os.File) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if video, err := analysedVideo(f, info.Size()); err == nil {
		s.note([]byte("/" + video))
		return nil
	}
	for _, start := range []int64{0, max(info.Size()-2*searchBlock, 0)} {
		end, err := io.ReadAll(io.NewSectionReader(f, start, 2*searchBlock))
		if err != nil {
			return err
		}
		s.note(end)
	}
	return nil
}

func analysedVideo(f io.ReaderAt, size int64) (string, error) {
	file, err := hdf5.Open(f, size)
	if err != nil {
		return "", err
	}
	dataset, err := file.Member("video_path")
	if err != nil {
		return "", err
	}
	return dataset.Text()
}

func (s *search) readLabels(f *os.File) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	labels, err := slp.Read(f, info.Size())
	if err != nil {
		// What is no HDF5 file, as an empty one is, hides nothing by compression.
		start := make([]byte, len(hdf5.Signature))
		_, _ = f.ReadAt(start, 0) // readBytes meets the same error.
		if string(start) != hdf5.Signature {
			return s.readBytes(f)
		}
		return err
	}
	for _, video := range labels.Videos {
		s.note([]byte("/" + video.Path))
		for _, image := range video.Images {
			s.note([]byte("/" + image))
		}
	}
	return nil
}

func (s *search) readBytes(f *os.File) error {
	r := bufio.NewReaderSize(f, searchBlock)
	for {
		block, err := r.Peek(searchBlock)
		s.note(block)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		_, _ = r.Discard(searchBlock - pointerLength) // It has been read.
	}
}

func (s *search) note(text []byte) {
	for _, match := range pointer.FindAll(text, -1) {
		digest := string(match[1:])
		if _, wanted := s.found[digest]; wanted {
			s.found[digest] = true
		}
	}
}
