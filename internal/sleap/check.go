package sleap

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Check finds the faults that need no file to be seen. The client runs it before
// it uploads anything, and the worker again. It tidies the spec as it goes.
func (f *Faults) Check(spec room.JobSpec) {
	switch spec.Kind {
	case room.JobTrain:
		f.options(spec, f.overrides)
		f.train(spec.Train)
	case room.JobTrack, room.JobBatch:
		f.options(spec, f.flags)
		f.track(spec.Track)
	case room.JobRun:
		fallthrough
	default:
		f.Bad("kind", "sleap-nn trains or tracks, and has no job of the kind %.40q", spec.Kind)
	}
}

// options has checkArgs look at what follows --, and then checks the numbers.
func (f *Faults) options(spec room.JobSpec, checkArgs func(room.JobSpec)) {
	if args := argsOf(spec); len(args) > maxArgs || slices.ContainsFunc(args, unfitArg) {
		f.TooMany("args", "at most %d words of %d KiB, with no NUL, can follow --", maxArgs, maxArgBytes>>10)
	} else {
		checkArgs(spec)
	}
	for _, o := range Options(spec.Kind) {
		if words := o.Words(spec); len(words) > 0 && (o.Kind == Integer || o.Kind == Number) {
			f.inRange(o, words[0])
		}
	}
}

func unfitArg(word string) bool { return len(word) > maxArgBytes || strings.ContainsRune(word, 0) }

func (f *Faults) inRange(o Option, word string) {
	if x, err := strconv.ParseFloat(word, 64); err != nil || x < o.Min || x > o.Max {
		f.Bad(o.Field, "it must be from %v to %v, not %.20s", o.Min, o.Max, word)
	}
}

func (f *Faults) train(spec *room.TrainSpec) {
	switch {
	case len(spec.Configs) == 0:
		f.Bad("configs", "a training needs a config")
	case len(spec.Configs) > MaxConfigs:
		f.TooMany("configs", "a job trains at most %d models", MaxConfigs)
		spec.Configs = nil
	}
	if spec.RunName != "" {
		f.FolderName("runName", spec.RunName)
	}
	f.device(spec.Device)
	spec.PrefixMap = f.prefixes(spec.PrefixMap)
}

func (f *Faults) track(spec *room.TrackSpec) {
	switch {
	case len(spec.ModelPaths) == 0 && !spec.Tracking:
		f.Bad("modelPaths", "give a model, or --tracking to give identities to the predictions in a .slp file")
	case len(spec.ModelPaths) > maxModels:
		f.TooMany("modelPaths", "a job uses at most %d models", maxModels)
		spec.ModelPaths = nil
	}
	spec.Frames = f.frames(spec.Frames)
	f.Exports(spec.Export)
	f.device(spec.Device)
	spec.PrefixMap = f.prefixes(spec.PrefixMap)
}

// Exports checks the formats of the tables that are asked for.
func (f *Faults) Exports(formats []string) {
	for i, format := range formats {
		if format != room.ExportCSV && format != room.ExportH5 {
			f.Bad("export", "a table is csv or h5, not %.20q", format)
			return
		}
		if slices.Contains(formats[:i], format) {
			f.Bad("export", "%s is named twice", format)
			return
		}
	}
}

// FolderName checks the name of a folder that the worker makes.
func (f *Faults) FolderName(field, name string) {
	// OmegaConf reads ??? as a missing value, and sleap-nn reads None as no name.
	reserved := []string{"", ".", "..", "???", "None"}
	isPath := strings.Contains(name, "/") || name != filepath.Base(name)
	if !f.Text(field, name, maxRunName) {
		return
	}
	if isPath || slices.Contains(reserved, name) {
		f.Bad(field, "%q cannot be the name of a folder; give a name with no slash", name)
	} else if why := portable.NameFault(name); why != "" {
		f.Bad(field, "%.200q cannot be the name of a folder: %s", name, why)
	}
}

var deviceName = regexp.MustCompile(`^(|auto|cpu|mps|xpu|cuda|cuda:\d{1,2})$`)

func (f *Faults) device(name string) {
	if !deviceName.MatchString(name) {
		f.Bad("device", "it is auto, cpu, cuda, cuda:N or mps, not %.20q", name)
	}
}

// prefixes checks a prefix map and returns it, or nil if it is too large.
func (f *Faults) prefixes(given map[string]string) map[string]string {
	if len(given) > maxPrefixes {
		f.TooMany("prefixMap", "at most %d prefixes can be mapped", maxPrefixes)
		return nil
	}
	for _, old := range slices.Sorted(maps.Keys(given)) {
		if f.Text("prefixMap", old, MaxPath) && (old == "" || old[0] == '-') {
			f.Bad("prefixMap", "%q cannot be the start of a video's path", old)
		}
	}
	return given
}

var (
	// SLEAP writes a range as 0,-29.
	frameRange = regexp.MustCompile(`^(\d{1,9}),?-(\d{1,9})$`)
	frameList  = regexp.MustCompile(`^\d{1,9}(,\d{1,9})*$`)
	// thousands is a list that was surely meant as one number: nobody writes frame 50 as 050 after frame 1.
	thousands  = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*$`)
	aroundMark = regexp.MustCompile(` *([,-]) *`)
)

func (f *Faults) frames(given string) string {
	if !f.Text("frames", given, maxFramesText) {
		return ""
	}
	frames := aroundMark.ReplaceAllString(strings.TrimSpace(given), "$1")
	if ends := frameRange.FindStringSubmatch(frames); ends != nil {
		frames = ends[1] + "-" + ends[2]
		first, _ := strconv.Atoi(ends[1])
		if last, _ := strconv.Atoi(ends[2]); last < first {
			f.Bad("frames", "the range %s ends before it starts", frames)
		}
	} else if thousands.MatchString(frames) {
		f.Bad("frames", "a comma separates frames, so %.60s is a list; write a number without commas", frames)
	} else if frames != "" && !frameList.MatchString(frames) {
		f.Bad("frames", "sleap-nn takes one range, as in 0-99, or one list, as in 1,5,9; not %.60q", given)
		return ""
	}
	return frames
}
