// Package slp reads what a SLEAP labels file says of its videos, frames and
// nodes, and finds the videos as sleap-io does. It writes nothing.
package slp

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"golang.org/x/sync/semaphore"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp/hdf5"
)

// The limits of one labels file. Package hdf5 bounds the bytes.
const (
	maxVideos = 10_000
	// The descriptions of all videos have at most maxVideoText bytes and maxVideoValues values.
	// sleap-io names each image of a sequence up to twice.
	maxVideoText   = 64 << 20
	maxVideoValues = 2_000_000
	// maxImageFolders counts the folders of all image sequences.
	maxImageFolders = 10_000
	maxPath         = 4096
	// maxScannedFrames is the most frames that are gone through to find the videos without labels.
	maxScannedFrames = 1_000_000
)

// reading holds a value for each file that this process is in the middle of, so that their budgets do not add up.
var reading = make(chan struct{}, 2)

// maxHeld bounds the bytes of all labels that have been read and are still in use, which held counts.
const maxHeld = 256 << 20

var held = semaphore.NewWeighted(maxHeld)

// Labels describes a labels file.
type Labels struct {
	Videos []Video
	// Frames counts the frames that have labels or predictions.
	Frames int64
	// Nodes names the nodes of the first skeleton, where the file's header has them.
	Nodes []string
}

// Video is one video of a labels file.
type Video struct {
	// Path is as stored, but with slashes. It is empty for frames that the labels file holds itself.
	Path string
	// Images has all files of an image sequence.
	Images []string
	// Unlabelled says that the labels surely have no frame in this video.
	Unlabelled bool
}

// Embedded reports whether the labels file holds the video's frames.
func (v Video) Embedded() bool { return v.Path == "" }

// ReadFile reads the labels file at path. An error completes "cannot read PATH: ".
func ReadFile(path string) (Labels, error) {
	labels, release, err := Hold(path)
	release()
	return labels, err
}

// Hold is [ReadFile] for a caller that may run many times at once. The labels count
// against maxHeld until release is called, which is never nil, and Hold waits for room.
func Hold(path string) (labels Labels, release func(), err error) {
	f, err := os.Open(path)
	if err != nil {
		return Labels{}, func() {}, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return Labels{}, func() {}, err
	}
	// The turn lasts through the wait, so that labels do not pile up in front of it.
	reading <- struct{}{}
	defer func() { <-reading }()
	labels, err = read(f, info.Size())
	size := min(labels.size(), maxHeld)
	_ = held.Acquire(context.Background(), size) // It fails only when its context ends.
	return labels, func() { held.Release(size) }, err
}

// size is about the bytes that labels and their sources take.
func (l Labels) size() (bytes int64) {
	const perImage, perVideo = 64, 1024
	for _, video := range l.Videos {
		bytes += perVideo + int64(len(video.Path))
		for _, image := range video.Images {
			bytes += perImage + int64(len(image))
		}
	}
	return bytes
}

// Read is [ReadFile] for a file that is open.
func Read(source io.ReaderAt, size int64) (Labels, error) {
	reading <- struct{}{}
	defer func() { <-reading }()
	return read(source, size)
}

func read(source io.ReaderAt, size int64) (labels Labels, err error) {
	file, err := hdf5.Open(source, size)
	if err != nil {
		return Labels{}, err
	}
	if labels.Videos, err = readVideos(file); err != nil {
		return Labels{}, err
	}
	frames, err := file.Member("frames")
	if err != nil {
		return Labels{}, err
	}
	if labels.Frames, err = frames.Len(); err != nil {
		return Labels{}, err
	}
	labels.Nodes = readSkeleton(file).Nodes
	if labels.Frames <= maxScannedFrames {
		markUnlabelled(file, labels.Videos)
	}
	return labels, nil
}

func readVideos(file *hdf5.File) (videos []Video, err error) {
	dataset, err := file.Member("videos_json")
	if err != nil {
		return nil, err
	}
	if count, _ := dataset.Len(); count > maxVideos {
		return nil, fmt.Errorf("it has more than the limit of %d videos", maxVideos)
	}
	rows, err := dataset.Strings()
	if err != nil {
		return nil, err
	}
	return parseVideos(rows)
}

func parseVideos(rows []string) (videos []Video, err error) {
	var text, values, folders int
	for _, row := range rows {
		text += len(row)
		values += strings.Count(row, ",")
	}
	if text > maxVideoText || values > maxVideoValues {
		return nil, fmt.Errorf("its list of videos is over the limit of %d MiB or %d names", maxVideoText>>20, maxVideoValues)
	}
	for i, row := range rows {
		video, err := parseVideo(row)
		if err != nil {
			return nil, fmt.Errorf("its video %d: %w", i, err)
		}
		folders += countFolders(video.Images)
		if folders > maxImageFolders {
			return nil, fmt.Errorf("its images are in more than the limit of %d folders", maxImageFolders)
		}
		videos = append(videos, video)
	}
	return videos, nil
}

// countFolders stops once it is past the limit.
func countFolders(images []string) int {
	folders := map[string]bool{}
	for _, image := range images {
		folder, _ := path.Split(image)
		folders[folder] = true
		if len(folders) > maxImageFolders {
			break
		}
	}
	return len(folders)
}

// fileNames is one name or a list, as sleap-io writes either for an image sequence.
type fileNames []string

func (n *fileNames) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		var name string
		err := json.Unmarshal(data, &name)
		*n = fileNames{name}
		return err
	}
	return json.Unmarshal(data, (*[]string)(n))
}

func (n fileNames) first() string {
	if len(n) == 0 {
		return ""
	}
	return n[0]
}

var errLongName = fmt.Errorf("it has a file name of more than %d bytes", maxPath)

func parseVideo(row string) (Video, error) {
	var stored struct {
		Filename fileNames
		Backend  struct{ Filename, Filenames fileNames }
	}
	if json.Unmarshal([]byte(row), &stored) != nil {
		return Video{}, errors.New("its description is damaged")
	}
	video := Video{Images: stored.Backend.Filenames}
	for i, image := range video.Images {
		if len(image) > maxPath {
			return Video{}, errLongName
		}
		video.Images[i] = Slashed(image)
	}
	name := cmp.Or(stored.Backend.Filenames.first(), stored.Backend.Filename.first(), stored.Filename.first())
	if len(name) > maxPath {
		return Video{}, errLongName
	}
	switch name {
	case "":
		return Video{}, errors.New("it has no file name")
	case ".": // The frames are in the labels file itself.
		return Video{}, nil
	}
	video.Path = Slashed(name)
	return video, nil
}

// Slashed writes a path as sleap-io does, on any system.
func Slashed(path string) string { return strings.ReplaceAll(path, `\`, "/") }

// markUnlabelled marks nothing where it cannot tell which video a frame is in.
func markUnlabelled(file *hdf5.File, videos []Video) {
	var video hdf5.Column
	frames, err := file.Table("frames")
	if err != nil || frames.Columns(map[string]*hdf5.Column{"video": &video}) != nil {
		return
	}
	labelled := make([]bool, len(videos))
	for i := range frames.Len() {
		row, err := frames.Row(i)
		if err != nil {
			return
		}
		index := video.Int(row)
		if index < 0 || index >= int64(len(videos)) {
			return
		}
		labelled[index] = true
	}
	for i := range videos {
		videos[i].Unlabelled = !labelled[i]
	}
}
