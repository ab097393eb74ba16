package stage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// maxInlineConfig is the largest config that travels inside the job. A larger one is uploaded.
const maxInlineConfig = 48 << 10

func (v *survey) train(ctx context.Context, spec room.JobSpec) {
	train := spec.Train
	v.unfold(train)
	if !v.native {
		v.adoptLabels(ctx, spec)
	}
	videos := v.newVideoSearch(spec, train.PrefixMap, &train.Videos)
	for i := range train.Configs {
		v.config(ctx, fmt.Sprintf("configs[%d]", i), &train.Configs[i], videos)
	}
	for _, in := range (sleap.Config{}).Inputs(train) {
		files := make([]*input, len(in.Paths))
		for i, given := range in.Paths {
			files[i] = v.locate(ctx, given, need{field: in.Option.Field})
			if files[i] != nil && sleap.IsLabelsKey(in.Key) {
				videos.ofLabels(ctx, in.Option.Field, given, files[i])
			}
		}
		v.afterUpload(func() { _ = in.Option.Set(spec, remotesOf(files)) }) // Paths always fit.
	}
	v.passedFiles(ctx, spec)
	videos.passOnPrefixes(ctx, &train.PrefixMap)
}

func remotesOf(inputs []*input) (paths []string) {
	for _, in := range inputs {
		paths = append(paths, in.remote)
	}
	return paths
}

// config sends a local config as text, with the files that it names.
func (v *survey) config(ctx context.Context, field string, config *room.TrainConfig, videos *videoSearch) {
	given, train := config.Path, videos.spec.Train
	project := filepath.Dir(given)
	raw, err := v.readConfig(field, given, project, false)
	if errors.Is(err, errKept) {
		return
	}
	travelsAsFile := err != nil || (v.capable && sleap.IsZip(raw))
	var parsed sleap.Config
	if !travelsAsFile {
		if parsed, err = sleap.ParseConfig(raw); err == nil && v.capable {
			err = parsed.Unusable(train)
		}
		if err == nil {
			config.Includes, err = parsed.Includes(project, func(path string) ([]byte, error) {
				return v.readConfig(field, path, project, true)
			})
		}
		if err != nil {
			v.Add(field, room.CodeBadRequest, given, "%s %v", given, err)
			return
		}
	}
	if !travelsAsFile && v.capable {
		v.configuredFiles(ctx, field, config, parsed, videos)
	} else if train.Labels == "" {
		videos.unseen = true
	}
	if travelsAsFile || !v.capable || len(parsed.Text) > maxInlineConfig {
		config.Includes = nil
		if in := v.locate(ctx, given, need{field: field, project: project}); in != nil {
			v.afterUpload(func() { config.Path = in.remote })
		}
		return
	}
	if info, err := os.Stat(given); err == nil {
		v.compareNamesake(ctx, &input{local: given, info: info}, given)
	}
	config.Name, config.Path, config.Content = filepath.Base(given), "", parsed.Text
}

// configuredFiles looks for each file that a local config names: from here, as
// sleap-nn would, then from the config's folder, and then on the worker.
func (v *survey) configuredFiles(
	ctx context.Context, field string, config *room.TrainConfig, parsed sleap.Config, videos *videoSearch,
) {
	if parsed.LacksLabels(videos.spec.Train) {
		v.Bad(field, "%s names no labels; give --labels FILE", config.Path)
	}
	videos.unseen = videos.unseen || parsed.HasDefaults()
	config.Files = map[string]string{}
	for _, in := range parsed.Inputs(videos.spec.Train) {
		if in.Given || len(in.Paths) > sleap.MaxLabelsFiles {
			continue
		}
		before := len(v.List)
		for _, written := range in.Paths {
			file := v.namedLocally(ctx, field, config.Path, written)
			// Pretrained weights may be a name that sleap-nn knows.
			if file == nil && in.Option.Flag != "" {
				file = v.locateRemote(ctx, field, written)
			}
			if file == nil {
				continue
			}
			if sleap.IsLabelsKey(in.Key) {
				videos.ofLabels(ctx, field, written, file)
			}
			v.afterUpload(func() { config.Files[written] = file.remote })
		}
		for i := before; i < len(v.List); i++ {
			v.List[i].Message = in.Describe(v.List[i].Message)
		}
	}
}

// namedLocally takes only labels and weights: a colleague's config could name any file, and it would be uploaded.
func (v *survey) namedLocally(ctx context.Context, field, config, written string) *input {
	if !sleap.IsLabels(written) && !sleap.IsWeights(written) {
		return nil
	}
	wanted := need{field: field, project: filepath.Dir(config)}
	if file := v.locateLocal(ctx, written, wanted); file != nil {
		return file
	}
	return v.locateLocal(ctx, filepath.Join(filepath.Dir(config), written), wanted)
}
