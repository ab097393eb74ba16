package server

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// mappings are a job's path_mappings. They lead from the client's paths to the
// worker's, for the job's inputs and for the videos of its labels alike.
type mappings map[string]string

func (m mappings) onWorker(path string) string {
	if path == "" {
		return ""
	}
	return cmp.Or(m[path], path)
}

// ofLabels returns those that a config could name.
func (m mappings) ofLabels() map[string]string {
	files := maps.Clone(m)
	maps.DeleteFunc(files, func(from, _ string) bool { return !sleap.IsLabels(from) })
	return files
}

// ofVideos returns what is left once the job's inputs are taken out. As prefixes
// they also move folders, and the videos of labels that only sleap-io can read.
// But the GUI maps each video by itself, and too many for that are linked exactly.
func (m mappings) ofVideos(inputs ...string) (prefixes map[string]string, links []room.VideoLink) {
	prefixes = maps.Clone(m)
	maps.DeleteFunc(prefixes, func(from, to string) bool { return from == to || slices.Contains(inputs, to) })
	if len(prefixes) <= maxPrefixMappings {
		return prefixes, nil
	}
	for _, from := range slices.Sorted(maps.Keys(prefixes)) {
		for _, labels := range inputs {
			if sleap.IsLabels(labels) && sleap.IsVideo(from) {
				links = append(links, room.VideoLink{Labels: labels, Stored: slp.Slashed(from), Path: m[from]})
				delete(prefixes, from)
			}
		}
	}
	return prefixes, links
}
