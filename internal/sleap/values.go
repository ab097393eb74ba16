package sleap

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// splitList is a list whose first entry has a field of its own, which older workers know.
type splitList struct {
	first *string
	more  *[]string
}

// NewSpec returns a job of a kind with no option set, and with args for sleap-nn.
func NewSpec(kind room.JobKind, args []string) room.JobSpec {
	spec := room.JobSpec{Kind: kind}
	switch kind {
	case room.JobTrain:
		spec.Train = &room.TrainSpec{Args: args}
	case room.JobTrack, room.JobBatch:
		spec.Track = &room.TrackSpec{Args: args}
	case room.JobRun:
	}
	return spec
}

// Set gives the option its value, from one or more words as a user types them.
// An option that takes one value keeps the last.
func (o Option) Set(spec room.JobSpec, words []string) (err error) {
	last := words[len(words)-1]
	switch field := o.value(&spec).(type) {
	case *string:
		*field = last
	case *bool:
		*field, err = strconv.ParseBool(last)
	case **int:
		*field = new(int)
		**field, err = strconv.Atoi(strings.TrimSpace(last))
	case **float64:
		*field = new(float64)
		**field, err = strconv.ParseFloat(strings.TrimSpace(last), 64)
	case *[]string:
		*field = words
	case splitList:
		*field.first, *field.more = words[0], words[1:]
	case *[]room.TrainConfig:
		for _, path := range words {
			*field = append(*field, room.TrainConfig{Path: path})
		}
	case *map[string]string:
		*field, err = pairsOf(words)
	}
	if errors.As(err, new(*strconv.NumError)) {
		return fmt.Errorf("takes a number, not %.20q", last)
	}
	return err
}

// pairsOf reads words that are all OLD=NEW, or else OLD NEW.
func pairsOf(words []string) (map[string]string, error) {
	pairs := map[string]string{}
	if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(word, "=") }) {
		for _, word := range words {
			old, now, _ := strings.Cut(word, "=")
			pairs[old] = now
		}
		return pairs, nil
	}
	if len(words)%2 != 0 {
		return nil, errors.New("takes two words, OLD NEW")
	}
	for pair := range slices.Chunk(words, 2) {
		pairs[pair[0]] = pair[1]
	}
	return pairs, nil
}

// Words is the reverse of [Option.Set]. It is empty if the job leaves the option out.
func (o Option) Words(spec room.JobSpec) (words []string) {
	switch field := o.value(&spec).(type) {
	case *string:
		words = []string{*field}
	case *bool:
		if *field {
			words = []string{"true"}
		}
	case **int:
		if *field != nil {
			words = []string{strconv.Itoa(**field)}
		}
	case **float64:
		if *field != nil {
			words = []string{decimal(**field)}
		}
	case *[]string:
		return slices.Clone(*field)
	case splitList:
		words = append([]string{*field.first}, *field.more...)
	case *[]room.TrainConfig:
		for _, config := range *field {
			words = append(words, cmp.Or(config.Name, config.Path, "the config"))
		}
	case *map[string]string:
		for _, old := range slices.Sorted(maps.Keys(*field)) {
			words = append(words, old, (*field)[old])
		}
		return words
	}
	return slices.DeleteFunc(words, func(word string) bool { return word == "" })
}

// decimal has a point and no exponent, so that every parser reads a float.
func decimal(x float64) string {
	text := strconv.FormatFloat(x, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

func argsOf(spec room.JobSpec) []string {
	switch spec.Kind {
	case room.JobTrain:
		return spec.Train.Args
	case room.JobTrack, room.JobBatch:
		return spec.Track.Args
	case room.JobRun:
	}
	return nil
}

// Later names what a job asks for that needs [room.FeatureSleap].
func Later(spec room.JobSpec) (names []string) {
	for _, o := range Options(spec.Kind) {
		switch words := o.Words(spec); {
		case o.later && len(words) > 0:
			names = append(names, "--"+o.Flag)
		case o.More != "" && len(words) > 1:
			names = append(names, "a second --"+o.Flag)
		}
	}
	if len(argsOf(spec)) > 0 {
		names = append(names, "options after --")
	}
	return names
}

// Outline returns a job as everybody in the room may see it: without the text of
// its configs, its links to videos, the client's paths, and a key to W&B.
func Outline(spec room.JobSpec) room.JobSpec {
	if spec.Track != nil {
		track := *spec.Track
		track.Videos, track.LocalPath = nil, ""
		spec.Track = &track
	}
	if spec.Train == nil {
		return spec
	}
	train := *spec.Train
	train.Videos, train.Configs, train.Args = nil, nil, slices.Clone(train.Args)
	for _, config := range spec.Train.Configs {
		train.Configs = append(train.Configs, room.TrainConfig{Path: config.Path, Name: config.Name, Model: config.Model})
	}
	for i, word := range train.Args {
		if key, _, _ := strings.Cut(word, "="); strings.Contains(word, "api_key") {
			train.Args[i] = key + "=[redacted]"
		}
	}
	spec.Train = &train
	return spec
}

func optionFor(kind room.JobKind, key string) (Option, bool) {
	for _, o := range Options(kind) {
		if slices.Contains(o.keys, key) {
			return o, true
		}
	}
	return Option{}, false
}

// ForEachData returns a tracking for each input.
func ForEachData(spec room.JobSpec, data []string) (specs []room.JobSpec) {
	for _, path := range data {
		track := *spec.Track
		track.DataPath, track.ModelPaths = path, slices.Clone(track.ModelPaths)
		spec.Track = &track
		specs = append(specs, spec)
	}
	return specs
}
