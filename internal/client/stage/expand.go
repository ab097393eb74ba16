package stage

import (
	"cmp"
	"context"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// The limits of the search for videos.
const (
	maxFolders    = 20_000
	maxDepth      = 32
	lookupsAtOnce = 16
)

// Videos is the inputs that the words of --data-path stand for.
type Videos struct {
	// Batch says that they make a batch. Otherwise each is a job: there is one
	// file, or the worker is too old.
	Batch bool
	// folder is the name of the folder that all are in.
	folder string
	list   []video
}

type video struct {
	// path is as the user could have given it, and full is absolute, with slashes.
	path, full string
	side       side
	// project is the folder in which a search found it. It is empty if the user named it.
	project string
	// folder says that the video is a folder of images.
	folder bool
	// size and modified are, for a folder, those of all its images.
	size, modified int64
	// name and saveAs are from the folder that all are in.
	name, saveAs string
}

// found is what one word stands for.
type found struct {
	videos []video
	// root is the folder that the videos' names start from. searched says that the word was a folder or a pattern.
	root     string
	searched bool
	missing  bool
	// passed counts the files that were passed over.
	passed int
}

// Expand finds the videos in folders and patterns, here or else on the worker,
// and passes over other files. Without a model it looks for predictions instead.
func (s *Stager) Expand(ctx context.Context, track *room.TrackSpec, words []string) (Videos, error) {
	welcome, err := s.Client.Welcome(ctx)
	if err != nil {
		return Videos{}, err
	}
	finds := make([]found, len(words))
	group, searching := errgroup.WithContext(ctx)
	group.SetLimit(lookupsAtOnce)
	for i, word := range words {
		group.Go(func() (err error) {
			finds[i], err = s.searchFor(word, track, welcome.Worker).expand(searching, word)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return Videos{}, err
	}
	if len(words) == 1 && !finds[0].searched {
		return Videos{list: []video{{path: words[0]}}}, nil
	}
	videos, err := s.gather(words, finds)
	if err == nil && len(videos.list) > 1 && !s.Client.Info().Native {
		err = fault.New(fault.Failed, "worker %s runs the Python tool, which tracks one video for each command", welcome.Worker.Name).
			Hint("give one at a time, or run this sleap-rtc as the worker")
	}
	videos.Batch = welcome.Worker.Has(room.FeatureBatches)
	return videos, err
}

func (s *Stager) gather(words []string, finds []found) (videos Videos, err error) {
	var faults sleap.Faults
	var root string
	seen, passed := map[string]bool{}, 0
	for i, f := range finds {
		if f.missing {
			faults.Add("dataPath", room.CodeNotFound, words[i], "%s matches nothing%s", words[i], s.anywhere())
		}
		passed += f.passed
		for _, v := range f.videos {
			if !f.searched && !v.folder && !sleap.IsVideo(v.path) && !sleap.IsLabels(v.path) {
				passed++
			} else if !seen[v.full] {
				seen[v.full] = true
				videos.list = append(videos.list, v)
				root = commonFolder(cmp.Or(root, f.root), f.root)
			}
		}
	}
	switch {
	case len(faults.List) > 0:
		return videos, faults.Err(room.JobTrack)
	case len(videos.list) == 0:
		return videos, fault.New(fault.Failed, "there is nothing to track in %s", strings.Join(words[:min(len(words), 3)], ", ")).
			Hint("sleap-nn reads .mp4, .avi, .mov and .mkv; with no model, it takes .slp files")
	case len(videos.list) > room.MaxBatch:
		return videos, errTooMany()
	case passed > 0:
		s.notef("passing over what is no video: %d of the files", passed)
	}
	videos.name(root)
	return videos, nil
}

func errTooMany() error {
	return fault.New(fault.Failed, "a batch has at most %d videos, in %d folders, %d deep", room.MaxBatch, maxFolders, maxDepth).
		Hint("track them in parts")
}

// commonFolder takes and returns absolute paths with slashes. Paths on two drives have only "/" in common.
func commonFolder(a, b string) string {
	for a != "/" && a != "." && !strings.HasPrefix(b+"/", strings.TrimSuffix(a, "/")+"/") {
		above := slashpath.Dir(a)
		if above == a {
			return "/"
		}
		a = above
	}
	if a == "." {
		return "/"
	}
	return a
}

// name gives each video its path from root. Two that differ only in their extension keep it in their predictions' names.
func (v *Videos) name(root string) {
	var unfit sleap.Faults
	v.folder = slashpath.Name(root)
	unfit.FolderName("", v.folder)
	if len(unfit.List) > 0 {
		v.folder = "videos"
	}
	sharing := map[string]int{}
	for i := range v.list {
		video := &v.list[i]
		video.name = strings.TrimLeft(strings.TrimPrefix(video.full, root), "/")
		if root == "/" {
			video.name = strings.Replace(video.name, ":/", "/", 1)
		}
		video.saveAs = sleap.PredictionsName(video.name)
		sharing[strings.ToLower(video.saveAs)]++
	}
	for i := range v.list {
		if video := &v.list[i]; sharing[strings.ToLower(video.saveAs)] > 1 {
			video.saveAs = video.name + sleap.PredictionsExt
		}
	}
}
