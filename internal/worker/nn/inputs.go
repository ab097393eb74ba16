package nn

import (
	"maps"
	"slices"
)

// Inputs returns the files and folders that the job reads, as far as the check has found them.
func (p *Plan) Inputs() []string {
	paths := slices.AppendSeq(slices.Clone(p.Videos), maps.Keys(p.Stamps))
	paths = slices.AppendSeq(paths, maps.Values(p.Resumes))
	if p.Train != nil {
		paths = append(paths, p.Train.Resume)
	}
	if p.Track != nil {
		paths = append(paths, p.Track.DataPath)
		paths = append(paths, p.Track.ModelPaths...)
	}
	return paths
}
