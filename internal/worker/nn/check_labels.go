package nn

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// withLabels calls check with a file's labels. It reports false for a file that is wrong, or that only sleap-io can judge.
func (c *checker) withLabels(field, given, located string, check func(slp.Labels)) bool {
	if err := sleap.NotLabels(located); err != nil {
		c.Add(field, room.CodeBadRequest, given, "%s %v", given, err)
		return false
	}
	labels, release, err := slp.Hold(located)
	defer release()
	if err == nil {
		check(labels)
	} else if !slices.Contains(c.plan.Unread, located) {
		c.plan.Unread = append(c.plan.Unread, located)
		c.warnf("cannot read %s (%v), so its videos were neither checked nor brought along", filepath.Base(given), err)
	}
	return err == nil
}

// videos finds each video of a labels file, and plans to relink them if sleap-io would not find the same.
func (c *checker) videos(field, given, located string, labels slp.Labels, links []room.VideoLink) {
	paths, local, unaided := map[string]string{}, map[string]string{}, map[string]string{}
	linked, relink := c.linksOf(field, given, links), false
	sources := labels.Sources()
	search := slp.NewSearch(sources)
	for _, source := range sources {
		link := linked[source.Stored]
		local[source.Stored] = link.Local
		unaided[source.Stored] = foundBySleapIO(source, located, c.Dir)
		if !sleap.Needs(c.spec, source) {
			continue
		}
		path, where := c.findVideo(search, source, located, link)
		if path == "" {
			c.MissingVideo(field, filepath.Base(given), source.Stored, where)
			continue
		}
		guessed := link.Guessed || (link.Path == "" && search.IsGuess(source, located, path) && !c.isMapped(source, path))
		if guessed {
			c.guessed(located, source.Stored, path)
		}
		// The client has checked its own links, and sends two videos of one name and content as one file.
		if link.Path == "" {
			c.SharedVideo(field, source.Stored, c.taken.Take(source, path, guessed), path)
		}
		if c.plan.Train == nil {
			c.plan.Stamps[path] = inputStamp(path)
		} else {
			c.plan.Videos = append(c.plan.Videos, path)
		}
		paths[source.Stored] = path
		relink = relink || !sameFile(path, absolute(c.Dir, unaided[source.Stored]))
	}
	inPredictions := unaided
	if relink {
		c.plan.Relinks[located], inPredictions = paths, paths
	}
	for stored, path := range local {
		c.nameForClient(cmp.Or(inPredictions[stored], stored), path)
	}
}

// linksOf returns the client's links for one labels file, by the stored path.
func (c *checker) linksOf(field, labels string, links []room.VideoLink) map[string]room.VideoLink {
	linked := map[string]room.VideoLink{}
	for _, link := range links {
		if link.Labels != labels {
			continue
		}
		if other, ok := linked[link.Stored]; ok && other.Path != link.Path {
			c.Bad(field, "two copies of %s have different videos as %s; rename one copy", filepath.Base(labels), link.Stored)
		}
		linked[link.Stored] = link
	}
	return linked
}

// nameForClient notes what the client's machine calls a video that predictions will name.
func (c *checker) nameForClient(path, local string) {
	if local != "" && local != path && len(local) <= sleap.MaxPath {
		c.plan.Local[path] = slp.Slashed(local)
	}
}

// findVideo takes the client's word, then a prefix map's, and then looks. If it
// finds nothing, it says where the video is not.
func (c *checker) findVideo(search slp.Search, source slp.Source, labels string, link room.VideoLink) (path, where string) {
	if link.Path != "" {
		// Like the paths in the labels themselves, this one may lie outside the mounts.
		return absolute(c.Dir, source.First(c.Dir, []string{link.Path})), "not at " + link.Path
	}
	candidates, where := search.Places(source, labels), "not on the worker"
	if mapped, ok := slp.Remap(source.Stored, c.plan.prefixes()); ok {
		candidates, where = slices.Insert(candidates, 0, mapped), "not on the worker, at "+mapped+" or elsewhere"
	}
	return absolute(c.Dir, source.First(c.Dir, candidates)), where
}

// isMapped reports whether the user's prefix map leads from a source to path.
func (c *checker) isMapped(source slp.Source, path string) bool {
	mapped, ok := slp.Remap(source.Stored, c.plan.prefixes())
	return ok && sameFile(absolute(c.Dir, mapped), path)
}

// foundBySleapIO returns the path that sleap-io gives a video by itself, when started in dir, or ""
// if it finds none. It tries the stored path, and for all but images its last name beside the labels.
func foundBySleapIO(source slp.Source, labels, dir string) string {
	places := []string{filepath.Clean(source.Stored)}
	if !source.IsFolder() {
		places = append(places, filepath.Join(filepath.Dir(labels), filepath.Base(source.Stored)))
	}
	return source.First(dir, places)
}

func absolute(dir, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

// prefixTargets locates the new prefixes.
func (c *checker) prefixTargets(given map[string]string) map[string]string {
	located := map[string]string{}
	for _, old := range slices.Sorted(maps.Keys(given)) {
		now, info := c.existing("prefixMap", given[old])
		// The prefixes are swapped as text, so both must end alike.
		if info != nil && info.IsDir() && strings.TrimRight(old, `/\`) != old {
			now = strings.TrimSuffix(now, string(filepath.Separator)) + string(filepath.Separator)
		}
		located[old] = now
	}
	return located
}

// DescribeLabels says what a labels file holds, and where a job in dir would find its videos.
func DescribeLabels(labels slp.Labels, path, dir string) room.LabelsReply {
	reply := room.LabelsReply{Frames: labels.Frames, Nodes: append([]string{}, labels.Nodes...), Videos: []room.LabelsVideo{}}
	for index, video := range labels.Videos {
		if video.Embedded() {
			reply.Videos = append(reply.Videos, room.LabelsVideo{Index: index, Unlabelled: video.Unlabelled})
		}
	}
	sources := labels.Sources()
	search := slp.NewSearch(sources)
	for _, source := range sources {
		reply.Videos = append(reply.Videos, room.LabelsVideo{
			Index:      source.Video,
			Stored:     source.Stored,
			Images:     len(source.Images),
			Unlabelled: source.Unlabelled,
			Found:      absolute(dir, source.First(dir, search.Places(source, path))),
		})
	}
	slices.SortStableFunc(reply.Videos, func(a, b room.LabelsVideo) int { return a.Index - b.Index })
	return reply
}
