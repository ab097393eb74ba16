package sleap

import (
	"maps"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// RetryFlags are the options that a retry may change. They name no file, so nothing has to travel.
var RetryFlags = []string{"batch-size", "max-epochs", "learning-rate", "device", "peak-threshold", "max-instances"}

// OptionNamed finds an option of a kind of job by its flag, or an alias of that.
func OptionNamed(kind room.JobKind, name string) (Option, bool) {
	for _, o := range Options(kind) {
		if o.Flag == name || slices.Contains(o.Aliases, name) {
			return o, true
		}
	}
	return Option{}, false
}

// Change gives some of [RetryFlags] new values, in place. These replace what the job set after --.
func Change(spec room.JobSpec, values map[string]string) error {
	if len(values) == 0 {
		return nil
	}
	var faults Faults
	for _, flag := range slices.Sorted(maps.Keys(values)) {
		o, ok := OptionNamed(spec.Kind, flag)
		if !ok || !slices.Contains(RetryFlags, flag) {
			return room.Errorf(room.CodeBadRequest, "a retry of a %s job cannot change %.40q", spec.Kind, "--"+flag).
				WithHint("leave it out, or submit the job anew")
		}
		if err := o.Set(spec, []string{values[flag]}); err != nil {
			faults.Bad(o.Field, "it %v", err)
		}
		if spec.Train != nil {
			spec.Train.Args = slices.DeleteFunc(slices.Clone(spec.Train.Args), func(word string) bool {
				key, _ := splitOverride(word)
				return slices.Contains(o.keys, key)
			})
		}
	}
	if len(faults.List) == 0 {
		faults.Check(spec)
	}
	return faults.Err(spec.Kind)
}

// RepeatedOverride returns a key that a training's words after -- set to two values, or "".
func RepeatedOverride(args []string) string {
	seen := map[string]string{}
	for _, word := range args {
		key, value := splitOverride(word)
		if key == "" || strings.HasPrefix(word, "~") {
			continue
		}
		if earlier, ok := seen[key]; ok && earlier != value {
			return key
		}
		seen[key] = value
	}
	return ""
}
