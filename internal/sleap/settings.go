package sleap

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

const (
	// A job's settings have at most maxSettingsBytes as JSON, and a key or value maxSettingText characters.
	maxSettingsBytes = 32 << 10
	maxSettingText   = 200
	// shortestSecret is the length under which a key to W&B is a placeholder.
	shortestSecret = 8
	// maxSecrets are looked for in the other settings. A config with more shows none.
	maxSecrets = 64

	redacted = "[redacted]"
)

var (
	secretName = regexp.MustCompile(`(?i)api_?key|secret|password|token\b`)
	folders    = regexp.MustCompile(`[^, ][^,]*[/\\]|[/\\]`)
	// reference is how a config takes a value from another of its keys.
	reference = regexp.MustCompile(`\$\{\.*([\w.]+)\}`)
)

// SettingsOf returns what a training or tracking runs with. The configs of a
// training must be text. If there are several, each key starts with its model and a slash.
func SettingsOf(spec room.JobSpec) room.Settings {
	settings := room.Settings{}
	switch {
	case spec.Train != nil:
		spec.Kind = room.JobTrain
		for _, config := range spec.Train.Configs {
			prefix := ""
			if len(spec.Train.Configs) > 1 {
				prefix = safetext.Clip(config.Model, maxSettingText) + "/"
			}
			for key, value := range configSettings(spec, config) {
				settings[prefix+key] = value
			}
		}
	case spec.Track != nil:
		spec.Kind = room.JobTrack
		settings["args"] = strings.Join(spec.Track.Args, " ")
	default:
		return settings
	}
	for _, o := range Options(spec.Kind) {
		value := strings.Join(o.Words(spec), ", ")
		if o.Kind == Number {
			value = plainNumber(value)
		}
		settings[o.Flag] = cmp.Or(value, settings[o.Flag])
	}
	// One config has a full path from one client and a bare name from another.
	settings["config"] = folders.ReplaceAllString(settings["config"], "")
	return bounded(settings)
}

// configSettings has one config with the overrides. What an option can set goes by the option's flag.
func configSettings(spec room.JobSpec, config room.TrainConfig) room.Settings {
	settings := room.Settings{}
	weight := 0
	addText := func(prefix, text string) {
		// A plan of the first release has no text, and one of an earlier worker may be past today's limits.
		if weight > maxWeight {
			return
		}
		if parsed, err := ParseConfig([]byte(text)); err == nil {
			weight += parsed.weight
			flatten(settings, prefix, parsed.document)
		}
	}
	addText("", config.Content)
	// Where an included file's keys end up is Hydra's business, so they go by the file's name.
	for name, text := range config.Includes {
		addText(safetext.Clip(name, maxSettingText)+":", text)
	}
	secrets := secretsIn(settings)
	for _, word := range spec.Train.Args {
		key, value := splitOverride(word)
		maps.DeleteFunc(settings, func(other, _ string) bool { return strings.HasPrefix(other, key+".") })
		settings[key] = plainNumber(strings.Trim(value, `"'`))
	}
	overridden := secretsIn(settings)
	if weight > maxWeight || len(secrets) > maxSecrets || len(overridden) > maxSecrets {
		return nil
	}
	redact(settings, append(secrets, overridden...))

	for _, o := range trainOptions {
		if len(o.keys) == 0 {
			continue
		}
		given, first := len(o.Words(spec)) > 0, settings[o.keys[0]]
		for _, key := range o.keys {
			if given || settings[key] == first {
				delete(settings, key)
			}
		}
		if !given {
			settings[o.Flag] = first
		}
	}
	return settings
}

func flatten(into room.Settings, prefix string, section map[string]any) {
	for name, value := range section {
		switch value := value.(type) {
		case nil:
		case map[string]any:
			flatten(into, prefix+name+".", value)
		case []any:
			entries := make([]string, len(value))
			for i, entry := range value {
				entries[i] = fmt.Sprint(entry)
			}
			into[prefix+name] = strings.Join(entries, ", ")
		default:
			into[prefix+name] = fmt.Sprint(value)
		}
	}
}

// plainNumber writes a number as a config's values are written, so that 1e-3 and 0.001 are the same.
func plainNumber(text string) string {
	if x, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") {
		return fmt.Sprint(x)
	}
	return text
}

// secretsIn returns the values of the keys that are named like a secret, and of the keys that those refer to.
// It stops once it has more than maxSecrets.
func secretsIn(settings room.Settings) (secrets []string) {
	for key, value := range settings {
		if !secretName.MatchString(key) {
			continue
		}
		secrets = append(secrets, value)
		match := reference.FindStringSubmatch(value)
		for other, referred := range settings {
			if match != nil && strings.HasSuffix(other, match[1]) {
				secrets = append(secrets, referred)
			}
		}
		if len(secrets) > maxSecrets {
			return secrets
		}
	}
	return slices.DeleteFunc(secrets, func(secret string) bool { return len(secret) < shortestSecret })
}

func redact(settings room.Settings, secrets []string) {
	for key, value := range settings {
		holdsSecret := slices.ContainsFunc(secrets, func(secret string) bool { return strings.Contains(value, secret) })
		if value != "" && (holdsSecret || secretName.MatchString(key) || strings.Contains(value, "api_key")) {
			settings[key] = redacted
		}
	}
}

// bounded leaves out empty values. Past the limit it drops the longest keys first, so the options' short ones stay.
func bounded(settings room.Settings) room.Settings {
	kept, size := room.Settings{}, 0
	keys := slices.Sorted(maps.Keys(settings))
	slices.SortStableFunc(keys, func(a, b string) int { return len(a) - len(b) })
	for _, key := range keys {
		name, value := safetext.Clip(key, maxSettingText), safetext.Clip(settings[key], maxSettingText)
		if value == "" {
			continue
		}
		encoded, _ := json.Marshal([]string{name, value}) // It has only strings.
		size += len(encoded)
		if size > maxSettingsBytes {
			break
		}
		kept[name] = value
	}
	return kept
}
