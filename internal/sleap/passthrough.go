package sleap

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// What follows -- goes to sleap-nn, but for the settings below and the owned options.

// workerKeys are set by the worker, which must find a run's results and hear its progress.
var workerKeys = []string{
	"trainer_config.save_ckpt", "trainer_config.ckpt_dir", "trainer_config.enable_progress_bar",
	"trainer_config.zmq.publish_port", "trainer_config.zmq.controller_port", "hydra",
}

// workerFlags would take a tracking's progress or its output away from the worker.
var workerFlags = []string{"--gui", "--stream-to-file"}

var overrideForm = regexp.MustCompile(`(?s)^(?:\+{0,2}([\w./@]+)=(.*)|~([\w./@]+)(?:=.*)?)$`)

// splitOverride reads KEY=VALUE in Hydra's forms. The key is empty for anything else.
func splitOverride(word string) (key, value string) {
	match := overrideForm.FindStringSubmatch(word)
	if match == nil {
		return "", ""
	}
	return match[1] + match[3], match[2]
}

// overlap reports whether setting one key sets the other, or a part of it.
func overlap(a, b string) bool {
	return strings.HasPrefix(a+".", b+".") || strings.HasPrefix(b+".", a+".")
}

func (f *Faults) overrides(spec room.JobSpec) {
	for _, word := range spec.Train.Args {
		key, _ := splitOverride(word)
		if key == "" {
			name, _, _ := strings.Cut(word, "=")
			f.Bad("args", "%.20q is not KEY=VALUE, as in trainer_config.seed=1", name)
			continue
		}
		touches := func(other string) bool { return overlap(key, other) }
		if i := slices.IndexFunc(workerKeys, touches); i >= 0 {
			f.refuseOwned(workerKeys[i])
			continue
		}
		for _, o := range trainOptions {
			if i := slices.IndexFunc(o.keys, touches); i >= 0 {
				f.mayPassOn(spec, o, o.keys[i])
			}
		}
	}
}

func (f *Faults) refuseOwned(name string) {
	const format = "%s belongs to the worker, which must follow the job and find its results; leave it out"
	f.Add("args", room.CodeNotAllowed, "", format, name)
}

// mayPassOn reports whether one of an option's keys may follow --.
func (f *Faults) mayPassOn(spec room.JobSpec, o Option, key string) bool {
	switch {
	case o.owned:
		f.Add("args", room.CodeNotAllowed, "", "%s cannot follow --, as the worker must check it; give --%s before the --", key, o.Flag)
	case len(o.Words(spec)) > 0:
		f.Bad("args", "%s and --%s set the same thing; leave one out", key, o.Flag)
	default:
		return true
	}
	return false
}

// flags moves those of sleap-nn's flags that are options of ours into the spec,
// so that they get the same checks however they were given.
func (f *Faults) flags(spec room.JobSpec) {
	words := spec.Track.Args
	if len(words) > 0 && !strings.HasPrefix(words[0], "-") {
		f.Bad("args", "%.20q is no flag of sleap-nn", words[0])
	}
	var rest []string
	for len(words) > 0 {
		word := words[0]
		name, value, joined := splitFlag(word)
		words = words[1:]
		o, ours := optionFor(room.JobTrack, name)
		switch {
		case slices.Contains(workerFlags, name):
			f.refuseOwned(name)
			continue
		case !ours:
			rest = append(rest, word)
			continue
		case o.Kind == Switch && joined && !strings.HasPrefix(word, "--"):
			words = append([]string{"-" + value}, words...) // Short flags can share one dash.
			value = "true"
		case o.Kind == Switch && !joined:
			value = "true"
		case !joined && len(words) > 0:
			value, words = words[0], words[1:]
		}
		if !f.mayPassOn(spec, o, name) {
			continue
		}
		if err := o.Set(spec, []string{value}); err != nil || value == "" {
			f.Bad("args", "%s cannot be %.20q", name, value)
		}
	}
	spec.Track.Args = rest
}

// splitFlag reads --name=value and -nVALUE, as sleap-nn's parser does.
func splitFlag(word string) (name, value string, joined bool) {
	if len(word) > 2 && word[0] == '-' && word[1] != '-' {
		return word[:2], word[2:], true
	}
	return strings.Cut(word, "=")
}

// HasFlag reports whether a tracking passes a flag on to sleap-nn.
func HasFlag(spec *room.TrackSpec, names ...string) bool {
	return slices.ContainsFunc(spec.Args, func(word string) bool {
		name, _, _ := splitFlag(word)
		return slices.Contains(names, name)
	})
}

// override returns the value that a training passes on for a key.
func override(spec *room.TrainSpec, key string) (value string, ok bool) {
	for _, word := range slices.Backward(spec.Args) {
		if found, value := splitOverride(word); found == key {
			return strings.Trim(value, `"'`), true
		}
	}
	return "", false
}
