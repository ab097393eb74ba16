package stage

import (
	"context"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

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
}

func (s *videoSearch) ofLabels(ctx context.Context, field, given string, labels *input) {
	if slices.Contains(s.searched, labels) {
		return
	}
	s.searched = append(s.searched, labels)
	if labels.local != "" {
		if err := sleap.NotLabels(labels.local); err != nil {
			s.Add(field, room.CodeBadRequest, given, "%s %v", given, err)
			return
		}
	}
	sources, ok := s.sources(ctx, field, given, labels)
	if !ok {
		s.unseen = true // The worker warns of it.
	}
	for _, source := range sources {
		if s.leftToPython(source) {
			continue
		}
		if !sleap.Needs(s.spec, source) {
			s.link(labels, source, &input{local: localVideo(source, labels)})
		} else if video, found := s.find(ctx, source, labels); found {
			s.link(labels, source, video)
		} else {
			s.MissingVideo(field, filepath.Base(given), source.Stored, "neither here nor on the worker")
		}
	}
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
func (s *videoSearch) find(ctx context.Context, source slp.Source, labels *input) (*input, bool) {
	if moved, ok := slp.Remap(source.Stored, s.prefixes); ok && (labels.local != "" || !strings.Contains(source.Stored, "..")) {
		if video := s.here(ctx, source, source.First("", []string{moved})); video != nil {
			return video, true
		}
		if video, ok := s.there(ctx, s.workerPath(moved)); ok {
			return video, true
		}
	}
	if labels.local != "" {
		if video := s.here(ctx, source, localVideo(source, labels)); video != nil {
			return video, true
		}
	}
	places := []string{s.workerPath(source.Stored), source.Stored}
	if labels.remote != "" {
		for _, candidate := range source.Candidates(labels.remote)[1:] {
			places = append(places, filepath.ToSlash(candidate))
		}
	}
	return s.there(ctx, places...)
}

// localVideo is the absolute path at which this machine has a video of its own labels, or "".
func localVideo(source slp.Source, labels *input) string {
	if labels.local == "" {
		return ""
	}
	found := source.First("", source.Candidates(labels.local))
	if found == "" {
		return ""
	}
	abs, _ := filepath.Abs(found) // The labels' own path has shown that this works.
	return abs
}

// here takes only videos and images: labels from a colleague could name any file, and it would be uploaded.
func (s *videoSearch) here(ctx context.Context, source slp.Source, local string) *input {
	names := source.Images
	if !source.IsFolder() {
		names = []string{local}
	}
	if local == "" || len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return !sleap.IsTrackable(name) }) {
		return nil
	}
	return s.locateLocal(ctx, local, source.Images)
}

func (s *videoSearch) there(ctx context.Context, places ...string) (*input, bool) {
	var found room.PathRequest
	if err := s.Client.Call(ctx, room.TypeVideoFind, room.VideoFind{Paths: places}, &found); err != nil || found.Path == "" {
		return nil, false
	}
	return &input{remote: found.Path}, true
}

func (s *videoSearch) link(labels *input, source slp.Source, video *input) {
	s.afterUpload(func() {
		link := room.VideoLink{Labels: labels.remote, Stored: source.Stored, Path: video.remote, Local: s.localName(video)}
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
		if now := s.locate(ctx, "prefixMap", s.prefixes[old]); now != nil {
			s.afterUpload(func() { prefixes[old] = now.remote })
		}
	}
}
