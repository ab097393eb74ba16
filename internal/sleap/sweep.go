package sleap

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Axis is one setting of a sweep, and the values to try.
type Axis struct {
	// Key is the flag of an option, or a key of the config.
	Key    string
	Values []string
	// option is zero for a key of the config.
	option Option
}

// IsOption reports whether Key is a flag.
func (a Axis) IsOption() bool { return a.option.Flag != "" }

// Label is the end of Key, for names and headings.
func (a Axis) Label() string { return a.Key[strings.LastIndex(a.Key, ".")+1:] }

// Sweep tries every combination of some settings of a training.
type Sweep []Axis

// sweptFlags are the options that a sweep can vary.
var sweptFlags = []string{"learning-rate", "batch-size", "max-epochs", "config", "labels"}

// CanSweep reports whether a sweep can vary an option of train.
func CanSweep(flag string) bool { return slices.Contains(sweptFlags, flag) }

// ParseSweep reads words of the form KEY=A,B.
func ParseSweep(words []string) (sweep Sweep, err error) {
	runs := 1
	for _, word := range words {
		axis, err := parseAxis(word)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(sweep, func(other Axis) bool { return other.Key == axis.Key }) {
			return nil, fmt.Errorf("has %s twice; give all its values at once, with commas", axis.Key)
		}
		runs *= len(axis.Values)
		if runs > maxSweep {
			return nil, fmt.Errorf("would make more than %d runs; try fewer values", maxSweep)
		}
		sweep = append(sweep, axis)
	}
	return sweep, nil
}

func parseAxis(word string) (axis Axis, err error) {
	key, list, hasValues := strings.Cut(word, "=")
	axis.Key = strings.TrimLeft(strings.TrimSpace(key), "-+")
	o, isOption := OptionNamed(room.JobTrain, axis.Key)
	configKey, _ := splitOverride(axis.Key + "=")
	switch {
	case !hasValues:
		return axis, fmt.Errorf("takes KEY=A,B, as in learning-rate=0.01,0.001, and %.20q has no =", word)
	case isOption && CanSweep(o.Flag):
		axis.Key = o.Flag
		axis.option = o
	case configKey != axis.Key || !strings.Contains(configKey, "."):
		const format = "varies %s, or a key of the config such as trainer_config.seed; not %.40q"
		return axis, fmt.Errorf(format, strings.Join(sweptFlags, ", "), axis.Key)
	case strings.Contains(configKey, "api_key"):
		return axis, fmt.Errorf("cannot vary %s, as its values would be in the names of the runs", configKey)
	}
	for _, value := range splitValues(list) {
		if value, err = axis.tidy(value); err != nil {
			return axis, err
		}
		if slices.Contains(axis.Values, value) {
			return axis, fmt.Errorf("has the value %.40s twice for %s; a decimal number takes a point, as in 0.01", value, axis.Key)
		}
		axis.Values = append(axis.Values, value)
		if len(axis.Values) > maxSweep {
			break
		}
	}
	return axis, nil
}

// tidy checks a value, and gives each number one spelling.
func (a Axis) tidy(value string) (string, error) {
	value = strings.TrimSpace(value)
	if value == "" {
		return "", fmt.Errorf("has an empty value for %s", a.Key)
	}
	if !a.IsOption() {
		return value, nil
	}
	trial := NewSpec(room.JobTrain, nil)
	if err := a.option.Set(trial, []string{value}); err != nil {
		return "", fmt.Errorf("%s %w", a.Key, err)
	}
	return a.option.Words(trial)[0], nil
}

// splitValues cuts at the commas that are outside Hydra's brackets and quotes.
func splitValues(list string) (values []string) {
	depth, start := 0, 0
	var quote rune
	for i, r := range list {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case (r == '"' || r == '\'') && (depth > 0 || strings.TrimSpace(list[start:i]) == ""):
			quote = r
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth <= 0:
			values = append(values, list[start:i])
			start = i + 1
		}
	}
	return append(values, list[start:])
}

// Combinations returns a value for each axis, for each run. The last axis changes fastest.
func (s Sweep) Combinations() [][]string {
	all := [][]string{nil}
	for _, axis := range s {
		var longer [][]string
		for _, start := range all {
			for _, value := range axis.Values {
				longer = append(longer, append(slices.Clone(start), value))
			}
		}
		all = longer
	}
	return all
}

// Apply gives a training the values of one combination. It fails if the training sets one of the keys itself.
func (s Sweep) Apply(spec room.JobSpec, values []string) error {
	for i, axis := range s {
		_, overridden := override(spec.Train, axis.Key)
		if overridden || (axis.IsOption() && len(axis.option.Words(spec)) > 0) {
			return fmt.Errorf("varies %s, which is also given by itself; leave one out", axis.Key)
		}
		if !axis.IsOption() {
			spec.Train.Args = append(slices.Clip(spec.Train.Args), axis.Key+"="+values[i])
		} else if err := axis.option.Set(spec, values[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}

// unfitInName includes the dash, since NAME-2 is how a later run of NAME is called.
var unfitInName = regexp.MustCompile(`[^\pL\pN.]+`)

// Names returns a name for each combination, which starts with base. It
// spells the values out, unless that would be too long or make two names alike.
func (s Sweep) Names(base string) []string {
	var spelled, numbered []string
	fit := true
	for n, values := range s.Combinations() {
		name := base
		for i, axis := range s {
			value := values[i]
			if axis.option.Kind == Paths {
				value = strings.TrimSuffix(filepath.Base(value), filepath.Ext(value))
			}
			name += "_" + axis.Label() + "_" + strings.Trim(unfitInName.ReplaceAllString(value, "_"), "_.")
		}
		alike := func(other string) bool { return strings.EqualFold(name, other) }
		fit = fit && len(name) <= maxRunName && !slices.ContainsFunc(spelled, alike)
		spelled = append(spelled, name)
		numbered = append(numbered, fmt.Sprintf("%s_run%d", base, n+1))
	}
	if !fit {
		return numbered
	}
	return spelled
}
