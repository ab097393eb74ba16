package main

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// config is a YAML document.
type config map[string]any

var knownKeys = strings.Fields(`data_config.train_labels_path data_config.val_labels_path data_config.test_file_path
	trainer_config.max_epochs trainer_config.train_data_loader.batch_size trainer_config.val_data_loader.batch_size
	trainer_config.optimizer.lr trainer_config.save_ckpt trainer_config.ckpt_dir trainer_config.run_name
	trainer_config.resume_ckpt_path trainer_config.model_ckpt.save_last trainer_config.trainer_devices
	trainer_config.enable_progress_bar trainer_config.zmq.controller_port trainer_config.zmq.publish_port
	trainer_config.trainer_accelerator trainer_config.trainer_device_indices trainer_config.seed trainer_config.wandb.api_key
	trainer_config.min_train_steps_per_epoch trainer_config.train_steps_per_epoch`)

func (c config) get(key string) (value any, ok bool) {
	value = map[string]any(c)
	for name := range strings.SplitSeq(key, ".") {
		section, _ := value.(map[string]any)
		value, ok = section[name]
		if !ok {
			return nil, false
		}
	}
	return value, true
}

func setting[T any](c config, key string, fallback T) T {
	value, _ := c.get(key)
	if value == nil {
		return fallback
	}
	typed, ok := value.(T)
	if !ok {
		raise("omegaconf.errors.ValidationError", "%s cannot be %#v", key, value)
	}
	return typed
}

// override applies one KEY=VALUE to the bare file, before any defaults.
func (c config) override(text string) {
	key, rest, _ := strings.Cut(text, "=")
	key, forced := strings.CutPrefix(key, "++")
	if _, present := c.get(key); !forced && !present {
		raise("hydra.errors.ConfigCompositionException", "Could not override '%s'.", key)
	}
	if !slices.Contains(knownKeys, key) && !strings.HasPrefix(key, "model_config.") {
		raise("omegaconf.errors.ConfigKeyError", "Key '%s' is not in the config", key)
	}
	value, rest := parseValue(rest)
	if rest != "" {
		raise("hydra.errors.OverrideParseException", "extraneous input %q in %q", rest, text)
	}
	section, names := map[string]any(c), strings.Split(key, ".")
	for _, name := range names[:len(names)-1] {
		if _, ok := section[name].(map[string]any); !ok {
			section[name] = map[string]any{}
		}
		section = section[name].(map[string]any)
	}
	section[names[len(names)-1]] = value
}

var (
	unquoted      = regexp.MustCompile(`^[\w/:\-+.$%*@?| ]*`)
	interpolation = regexp.MustCompile(`\$\{(oc\.env:)?[^}]*\}`)
)

func parseValue(text string) (value any, rest string) {
	switch {
	case strings.HasPrefix(text, "["):
		return parseList(text[1:])
	case strings.HasPrefix(text, `"`), strings.HasPrefix(text, "'"):
		return parseQuoted(text[1:], text[0])
	}
	word := unquoted.FindString(text)
	if n, err := strconv.Atoi(word); err == nil {
		return n, text[len(word):]
	}
	if x, err := strconv.ParseFloat(word, 64); err == nil {
		return x, text[len(word):]
	}
	if constant, ok := map[string]any{"null": nil, "true": true, "false": false}[strings.ToLower(word)]; ok {
		return constant, text[len(word):]
	}
	return word, text[len(word):]
}

func parseList(text string) (list []any, rest string) {
	for {
		var item any
		item, text = parseValue(text)
		list = append(list, item)
		switch {
		case strings.HasPrefix(text, "]"):
			return list, text[1:]
		case !strings.HasPrefix(text, ","):
			raise("hydra.errors.OverrideParseException", "no viable alternative at input %q", text)
		}
		text = text[1:]
	}
}

// parseQuoted halves a run of backslashes before a quote; an odd one escapes it.
func parseQuoted(text string, mark byte) (value, rest string) {
	for {
		end := strings.IndexByte(text, mark)
		if end < 0 {
			raise("hydra.errors.OverrideParseException", "a quote is not closed")
		}
		body := strings.TrimRight(text[:end], `\`)
		backslashes := end - len(body)
		value, text = value+body+strings.Repeat(`\`, backslashes/2), text[end+1:]
		if backslashes%2 == 0 {
			return interpolation.ReplaceAllStringFunc(value, func(ref string) string {
				return os.Getenv(strings.TrimPrefix(ref[2:len(ref)-1], "oc.env:"))
			}), text
		}
		value += string(mark)
	}
}
