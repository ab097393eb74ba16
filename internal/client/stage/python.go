package stage

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/slashpath"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// This file has what differs for a Python worker.

// relinks reports whether labels can be given other paths for their videos. For a Python worker our adapter does it.
func (v *survey) relinks() bool { return v.capable || !v.native }

// adoptLabels turns the local labels that the configs name into the job's own. A
// Python worker reads a config as it is, and would not find them.
func (v *survey) adoptLabels(ctx context.Context, spec room.JobSpec) {
	named := map[string][][]string{}
	options := map[string]sleap.Option{}
	for _, config := range spec.Train.Configs {
		raw, err := sleap.ReadConfig(config.Path)
		if err != nil {
			continue
		}
		parsed, err := sleap.ParseConfig(raw)
		if err != nil {
			continue // The survey of the config reports it.
		}
		if !parsed.Has("trainer_config.save_ckpt") && !parsed.HasDefaults() {
			v.to.warnf("a Python worker will keep no model, as %s lacks trainer_config.save_ckpt: true", config.Path)
		}
		for _, in := range parsed.Inputs(spec.Train) {
			if !in.Given && (in.Key == sleap.KeyLabels || in.Key == sleap.KeyValLabels) {
				files := localLabels(config.Path, in.Paths)
				// They stay files that a config named, also once they are the job's own.
				for _, file := range files {
					v.locateLocal(ctx, file, need{field: in.Option.Field, project: filepath.Dir(config.Path)})
				}
				named[in.Key] = append(named[in.Key], files)
				options[in.Key] = in.Option
			}
		}
	}
	for key, ofConfigs := range named {
		files := slices.Concat(ofConfigs...)
		if !slices.ContainsFunc(files, func(file string) bool { return file != "" }) {
			continue
		}
		option := options[key]
		if len(ofConfigs) < len(spec.Train.Configs) || len(slices.Compact(files)) > 1 {
			const format = "the configs do not all name the same one file, and a Python worker takes one for the whole job; give --%s FILE"
			v.Bad(option.Field, format, option.Flag)
			continue
		}
		_ = option.Set(spec, files[:1]) // A path always fits.
	}
}

// localLabels returns where this machine has each file that a config names, or "".
func localLabels(config string, written []string) []string {
	found := make([]string, len(written))
	for i, name := range written {
		for _, place := range []string{name, filepath.Join(filepath.Dir(config), name)} {
			if _, err := os.Stat(place); err == nil && found[i] == "" && sleap.IsLabels(name) {
				found[i], _ = filepath.Abs(place) // It fails only where Stat would have.
			}
		}
	}
	return found
}

// leftToPython reports, with a warning, the image sequences that a Python worker
// must find by itself: it would need a new path for every image in one message.
func (v *survey) leftToPython(source slp.Source) bool {
	if v.native || !source.IsFolder() {
		return false
	}
	v.to.warnf("the images in %s are not sent to a Python worker; if it lacks them, export a .pkg.slp", source.Stored)
	return true
}

// sameByTime is [survey.same] for a worker that cannot compare content, and
// gives no time for a folder. Two models often have the same name.
func (v *survey) sameByTime(ctx context.Context, in *input, remote string, there room.StatReply) bool {
	names, _ := modelFiles(in)
	for _, name := range names {
		ours, err := os.Stat(filepath.Join(in.local, name))
		theirs, ok := v.onWorker(ctx, slashpath.Join(remote, name))
		if err != nil || !ok || !sameShape(ours, theirs) || !sameTime(ours, theirs) {
			return false
		}
	}
	return sameTime(in.info, there)
}
