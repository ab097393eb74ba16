package sleap

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// SLEAP makes its next config from that of the last model, so what a worker set for a run must not stay there.
// It replaces the paths of labels and weights by itself.

// ModelConfigs are the files by which SLEAP's dialogs know a model. They take either, and at their start the newer.
var ModelConfigs = []string{"initial_config.yaml", "training_config.yaml"}

// These keys say where a run is saved, and where it reports to.
const (
	KeyFolder         = "trainer_config.ckpt_dir"
	KeyPublishPort    = "trainer_config.zmq.publish_port"
	KeyControllerPort = "trainer_config.zmq.controller_port"
)

const keyProgressBar = "trainer_config.enable_progress_bar"

// Settings has the values of some keys of a config, as YAML.
type Settings map[string]string

// OwnSettings returns what the user has, or else sleap-nn's default, for the keys that a worker sets
// to follow a run and go on with it. The ports are those of one loss window, and count as none.
func (c Config) OwnSettings(spec *room.TrainSpec) Settings {
	own := Settings{
		KeyFolder:         c.yamlOf(KeyFolder, "models"),
		KeyResume:         c.yamlOf(KeyResume, "null"),
		keyProgressBar:    c.yamlOf(keyProgressBar, "true"),
		keySaveLast:       c.yamlOf(keySaveLast, "null"),
		KeyPublishPort:    "null",
		KeyControllerPort: "null",
	}
	if _, given := override(spec, keySaveLast); given {
		delete(own, keySaveLast)
	}
	return own
}

// LocalSettings adds the run's name and its devices, for a model that is to look as if it was trained here.
func (c Config) LocalSettings(spec *room.TrainSpec) Settings {
	own := c.OwnSettings(spec)
	for _, key := range []string{keyRunName, keyDevices, keyIndices} {
		own[key] = c.yamlOf(key, "null")
	}
	return own
}

// Written returns a key's value, or the entries of its list, as the file has them.
func (c Config) Written(key string) []string { return c.values(key) }

// yamlOf passes over an interpolation, which a model's config may not be able to resolve.
func (c Config) yamlOf(key, fallback string) string {
	value, ok := c.lookup(key)
	text, err := yaml.Marshal(value)
	if !ok || err != nil || bytes.Contains(text, []byte("${")) {
		return fallback
	}
	return string(text)
}

// PutInto gives a model's config these values, for the keys that it has, and leaves the rest as it is.
func (s Settings) PutInto(file string) (changed bool, err error) {
	info, err := os.Lstat(file)
	if err != nil {
		return false, err
	}
	if !info.Mode().IsRegular() {
		return false, fmt.Errorf("%s is not a regular file", file)
	}
	raw, err := ReadConfig(file)
	if err != nil {
		return false, err
	}
	config, err := ParseConfig(raw)
	if err != nil {
		return false, fmt.Errorf("%s %w", file, err)
	}
	text, err := s.apply(config.Text)
	if err != nil || bytes.Equal(text, raw) {
		return false, err
	}
	return true, textfile.WriteAtomic(file, text, info.Mode().Perm())
}

func (s Settings) apply(config string) ([]byte, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(config), &document); err != nil || len(document.Content) == 0 {
		return []byte(config), err
	}
	for key, text := range s {
		var value yaml.Node
		if err := yaml.Unmarshal([]byte(text), &value); err != nil {
			return nil, err
		}
		if node := nodeOf(document.Content[0], key); node != nil && len(value.Content) == 1 {
			*node = *value.Content[0]
		}
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(&document), encoder.Close())
	return text.Bytes(), err
}

// nodeOf is nil if there is no such key.
func nodeOf(node *yaml.Node, key string) *yaml.Node {
	for name := range strings.SplitSeq(key, ".") {
		section := node
		node = nil
		for i := 0; section.Kind == yaml.MappingNode && i+1 < len(section.Content); i += 2 {
			if section.Content[i].Value == name {
				node = section.Content[i+1]
			}
		}
		if node == nil {
			return nil
		}
	}
	return node
}
