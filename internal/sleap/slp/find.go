package slp

import (
	"os"
	"path"
	"path/filepath"
	"strings"
)

// Source is a place from which labels read frames: the file of a video, or one
// folder of an image sequence.
type Source struct {
	// Stored is the path as the labels have it. That of a folder ends in a slash.
	Stored string
	// Images names the files in a folder.
	Images []string
	// Video is an index into [Labels.Videos], and Unlabelled is copied from that video.
	Video      int
	Unlabelled bool
}

// Sources lists what the labels need beside themselves. URLs are left to sleap-io.
func (l Labels) Sources() (sources []Source) {
	for index, video := range l.Videos {
		if len(video.Images) == 0 && !video.Embedded() && !strings.Contains(video.Path, "://") {
			sources = append(sources, Source{Stored: video.Path, Video: index, Unlabelled: video.Unlabelled})
		}
		sourceOfFolder := map[string]int{}
		for _, image := range video.Images {
			folder, name := path.Split(image)
			if folder == "" {
				folder = "./"
			}
			if _, ok := sourceOfFolder[folder]; !ok {
				sourceOfFolder[folder] = len(sources)
				sources = append(sources, Source{Stored: folder, Video: index, Unlabelled: video.Unlabelled})
			}
			source := &sources[sourceOfFolder[folder]]
			source.Images = append(source.Images, name)
		}
	}
	return sources
}

// IsFolder reports whether the source is a folder of images.
func (s Source) IsFolder() bool { return strings.HasSuffix(s.Stored, "/") }

// First returns the first of the candidates that has the source, or "". Those
// that are relative start from dir.
func (s Source) First(dir string, candidates []string) string {
	for _, candidate := range candidates {
		full := candidate
		if !filepath.IsAbs(full) {
			full = filepath.Join(dir, full)
		}
		if s.isAt(full) {
			return candidate
		}
	}
	return ""
}

// isAt reports whether a path exists, with all of the source's images in it.
func (s Source) isAt(full string) bool {
	if _, err := os.Stat(full); err != nil {
		return false
	}
	for _, image := range s.Images {
		if _, err := os.Stat(filepath.Join(full, image)); err != nil {
			return false
		}
	}
	return true
}

// Remap applies the longest of the prefixes that starts a stored path, and only
// that one. As in sleap-io, a prefix may end in the middle of a name.
func Remap(stored string, prefixes map[string]string) (mapped string, ok bool) {
	var longest string
	for old := range prefixes {
		better := len(old) > len(longest) || (len(old) == len(longest) && old < longest)
		if better && strings.HasPrefix(stored, Slashed(old)) {
			longest = old
		}
	}
	if longest == "" {
		return "", false
	}
	replacement := Slashed(prefixes[longest])
	rest := stored[len(longest):]
	if strings.HasPrefix(rest, "/") || strings.HasSuffix(Slashed(longest), "/") {
		return strings.TrimSuffix(replacement, "/") + "/" + strings.TrimPrefix(rest, "/"), true
	}
	return replacement + rest, true
}
