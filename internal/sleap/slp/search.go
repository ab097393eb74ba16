package slp

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
)

// maxTail is how many names at the end of a stored path are tried beside the labels.
const maxTail = 4

// Search says where to look for the videos of one labels file.
type Search struct {
	// sharing counts the stored paths that end in each tail.
	sharing map[string]int
	folders int
}

// NewSearch takes all sources of the labels, also those that a job does not read.
func NewSearch(sources []Source) Search {
	s := Search{sharing: map[string]int{}}
	seen := map[string]bool{}
	for _, source := range sources {
		if seen[path.Clean(source.Stored)] {
			continue
		}
		seen[path.Clean(source.Stored)] = true
		if source.IsFolder() {
			s.folders++
		}
		for _, tail := range tails(source.Stored) {
			s.sharing[strings.ToLower(tail)]++
		}
	}
	return s
}

// tails lists the ends of a stored path, longest first: day1/cam.mp4, then cam.mp4.
func tails(stored string) (list []string) {
	tail := ""
	for _, name := range slices.Backward(strings.Split(path.Clean(stored), "/")) {
		isDrive := len(name) == 2 && name[1] == ':'
		if name == "" || name == "." || name == ".." || isDrive || len(list) == maxTail {
			break
		}
		tail = path.Join(name, tail)
		list = slices.Insert(list, 0, tail)
	}
	return list
}

// Places lists where to look for a source, in order: where its path says, also
// from the labels' folder if it is relative, and then where it may have moved to.
func (s Search) Places(source Source, labelsPath string) []string {
	return append(stated(source, labelsPath), s.guesses(source, labelsPath)...)
}

// IsGuess reports whether one of the [Search.Places] is not what the stored path says.
func (s Search) IsGuess(source Source, labelsPath, place string) bool {
	return slices.Contains(s.guesses(source, labelsPath), filepath.FromSlash(place))
}

func stated(source Source, labelsPath string) []string {
	stored := slashpath.Clean(source.Stored)
	places := []string{filepath.FromSlash(stored)}
	if !path.IsAbs(stored) && !strings.Contains(stored, ":") {
		places = append(places, filepath.Join(filepath.Dir(labelsPath), stored))
	}
	return places
}

// guesses leaves out each place that another video of the labels would fit as well.
func (s Search) guesses(source Source, labelsPath string) (places []string) {
	dir := filepath.Dir(labelsPath)
	for _, tail := range tails(source.Stored) {
		if s.sharing[strings.ToLower(tail)] <= 1 {
			places = append(places, filepath.Join(dir, tail))
		}
	}
	if source.IsFolder() && s.folders <= 1 {
		places = append(places, dir)
	}
	sure := stated(source, labelsPath)
	return slices.DeleteFunc(places, func(place string) bool { return slices.Contains(sure, place) })
}

// Taken has the stored path that each file stands for, over all labels of a job.
type Taken map[string]taker

type taker struct {
	stored  string
	guessed bool
}

// Take notes that a source was found at a place. If a guess has made that
// place stand for another stored path too, it returns that path.
func (t Taken) Take(source Source, place string, guessed bool) (rival string) {
	if len(source.Images) > 0 {
		place = filepath.Join(place, source.Images[0])
	}
	other, taken := t[place]
	if !taken {
		t[place] = taker{source.Stored, guessed}
	} else if path.Clean(other.stored) != path.Clean(source.Stored) && (guessed || other.guessed) {
		return other.stored
	}
	return ""
}
