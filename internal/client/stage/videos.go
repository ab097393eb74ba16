package stage

import (
	"cmp"
	"context"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// videoSearch finds the videos of one job's labels.
type videoSearch struct {
	*survey
	spec     room.JobSpec
	prefixes map[string]string
	links    *[]room.VideoLink
	// unseen says that the job has labels whose videos are not known here.
	unseen   bool
	searched []*input
	taken    slp.Taken
}

func (v *survey) newVideoSearch(spec room.JobSpec, prefixes map[string]string, links *[]room.VideoLink) *videoSearch {
	return &videoSearch{survey: v, spec: spec, prefixes: prefixes, links: links, taken: slp.Taken{}}
}

// labelsFile is labels whose videos are looked for.
type labelsFile struct {
	*input
	slp.Search
	// option is the field of the job that led to them.
	option string
}

func (s *videoSearch) ofLabels(ctx context.Context, field, given string, labels *input) {
	if slices.Contains(s.searched, labels) {
		return
	}
	s.searched = append(s.searched, labels)
	if labels.local != "" {
		if !labels.info.Mode().IsRegular() {
			return // The gate refuses it.
		}
		if err := sleap.NotLabels(labels.local); err != nil {
			s.Add(field, room.CodeBadRequest, given, "%s %v", given, err)
			return
		}
	}
	sources, ok := s.sources(ctx, field, given, labels)
	if !ok {
		s.unseen = true // The worker warns of it.
	}
	file := labelsFile{input: labels, Search: slp.NewSearch(sources), option: field}
	for _, source := range sources {
		if s.leftToPython(source) {
			continue
		}
		if !sleap.Needs(s.spec, source) {
			local, _ := file.localVideo(source)
			s.link(labels, source, &input{local: local}, false)
			continue
		}
		video, guessed := s.find(ctx, source, file)
		if video == nil {
			s.MissingVideo(field, filepath.Base(given), source.Stored, s.nowhere())
			continue
		}
		place := cmp.Or(video.local, video.remote)
		s.SharedVideo(field, source.Stored, s.taken.Take(source, place, guessed), place)
		if guessed {
			s.to.detailf("taking %s for %s", place, source.Stored)
		}
		s.link(labels, source, video, guessed)
	}
}

func (s *videoSearch) nowhere() string {
	if s.side == theWorker {
		return "not on the worker"
	}
	return "neither here nor on the worker"
}

// sources reads the labels here, or has the worker read them.
func (s *videoSearch) sources(ctx context.Context, field, given string, labels *input) (sources []slp.Source, ok bool) {
	if !s.relinks() {
		return nil, false
	}
	if labels.local != "" {
		read, err := slp.ReadFile(labels.local)
		switch {
		case err != nil:
		case s.spec.Track != nil:
			s.ChooseVideo(s.spec.Track, given, read)
		default:
			s.Trainable(field, given, read)
		}
		return read.Sources(), err == nil
	}
	var reply room.LabelsReply
	err := s.Client.Call(ctx, room.TypeLabels, room.PathRequest{Path: labels.remote}, &reply)
	for _, video := range reply.Videos {
		if video.Stored != "" {
			sources = append(sources, slp.Source{Stored: video.Stored, Video: video.Index, Unlabelled: video.Unlabelled})
		}
	}
	return sources, err == nil
}

// find follows a prefix map if one applies, then looks here, then on the worker.
// The worker's own labels get no file of this machine but through the prefix map.
// guessed says that the video was found by its name alone.
func (s *videoSearch) find(ctx context.Context, source slp.Source, labels labelsFile) (video *input, guessed bool) {
	if moved, ok := slp.Remap(source.Stored, s.prefixes); ok {
		if target := s.targetOf(moved); target != "" {
			video = s.here(ctx, source, source.First("", []string{moved}), need{field: labels.option, project: target})
		}
		if video == nil {
			video = s.there(ctx, s.workerPath(moved))
		}
		if video != nil {
			return video, false
		}
	}
	if local, guessed := labels.localVideo(source); local != "" {
		project := filepath.Dir(labels.local)
		doubted := portable.Within(project, local) || !filepath.IsAbs(filepath.FromSlash(source.Stored))
		if video := s.here(ctx, source, local, need{field: labels.option, project: project, doubted: doubted}); video != nil {
			return video, guessed
		}
	}
	places := []string{s.workerPath(source.Stored), source.Stored}
	if labels.remote != "" {
		for _, place := range labels.Places(source, labels.remote)[1:] {
			places = append(places, filepath.ToSlash(place))
		}
	}
	video = s.there(ctx, places...)
	return video, video != nil && labels.remote != "" && labels.IsGuess(source, labels.remote, video.remote)
}

// targetOf returns the folder that the user's prefix map names for a path of this machine.
// It is "" if the stored path has climbed out of that.
func (s *videoSearch) targetOf(moved string) string {
	moved, _ = filepath.Abs(moved) // Without a current folder, no target fits.
	for _, old := range slices.Sorted(maps.Keys(s.prefixes)) {
		target, _ := filepath.Abs(s.prefixes[old])
		info, err := os.Stat(target)
		switch isFolder := err == nil && info.IsDir(); {
		case isFolder && portable.Within(target, moved):
			return target
		// A prefix may end in the middle of a name.
		case !isFolder && strings.HasPrefix(moved, target):
			return filepath.Dir(target)
		}
	}
	return ""
}

// localVideo is the absolute path at which this machine has a video of its own labels, or "".
func (l labelsFile) localVideo(source slp.Source) (local string, guessed bool) {
	if l.local == "" {
		return "", false
	}
	found := source.First("", l.Places(source, l.local))
	if found == "" {
		return "", false
	}
	local, _ = filepath.Abs(found) // The labels' own path has shown that this works.
	return local, l.IsGuess(source, l.local, found)
}

// here takes only videos and images: labels from a colleague could name any file.
func (s *videoSearch) here(ctx context.Context, source slp.Source, local string, wanted need) *input {
	names := source.Images
	if !source.IsFolder() {
		names = []string{local}
	}
	if local == "" || len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return !sleap.IsTrackable(name) }) {
		return nil
	}
	wanted.images = source.Images
	return s.locateLocal(ctx, local, wanted)
}

func (s *videoSearch) link(labels *input, source slp.Source, video *input, guessed bool) {
	s.afterUpload(func() {
		link := room.VideoLink{
			Labels:  labels.remote,
			Stored:  source.Stored,
			Path:    video.remote,
			Local:   s.localName(video),
			Guessed: guessed,
		}
		if link.Path != "" || link.Local != "" {
			*s.links = append(*s.links, link)
		}
	})
}

// passOnPrefixes leaves the moves to the worker, for labels that were not seen
// here. The mappings count too, as labels name their videos as this machine does.
func (s *videoSearch) passOnPrefixes(ctx context.Context, field *map[string]string) {
	prefixes := map[string]string{}
	*field = prefixes
	if !s.unseen {
		return
	}
	for _, m := range s.Mappings {
		if _, ok := s.onWorker(ctx, m.Worker); ok && m.Local != "" && path.Clean(m.Local) != path.Clean(m.Worker) {
			prefixes[m.Local] = m.Worker
			prefixes[slp.Slashed(m.Local)] = m.Worker // as SLEAP saves it
		}
	}
	for _, old := range slices.Sorted(maps.Keys(s.prefixes)) {
		if now := s.locate(ctx, s.prefixes[old], need{field: "prefixMap", pick: pickFootage}); now != nil {
			s.afterUpload(func() { prefixes[old] = now.remote })
		}
	}
}
