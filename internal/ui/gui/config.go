package gui

import (
	"bytes"
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

const (
	keyFolder     = "trainer_config.ckpt_dir"
	keyRunName    = "trainer_config.run_name"
	keyPublish    = "trainer_config.zmq.publish_port"
	keyController = "trainer_config.zmq.controller_port"
)

// workersKeys are those that a worker sets for a run, each with sleap-nn's default.
// SLEAP makes its next config from that of the last model, so they must not stay there.
// It replaces the paths of labels and weights by itself.
var workersKeys = map[string]string{
	keyFolder:                               "models",
	keyRunName:                              "null",
	keyPublish:                              "null",
	keyController:                           "null",
	sleap.KeyResume:                         "null",
	"trainer_config.enable_progress_bar":    "true",
	"trainer_config.model_ckpt.save_last":   "null",
	"trainer_config.trainer_devices":        "null",
	"trainer_config.trainer_device_indices": "null",
}

// trainingConfig is a config that can be changed in places, and stays as it was in all others.
type trainingConfig struct {
	root *yaml.Node
	// model names the head that is trained.
	model string
}

func readTrainingConfig(file string) (*trainingConfig, error) {
	raw, err := sleap.ReadConfig(file)
	if err != nil {
		return nil, err
	}
	parsed, err := sleap.ParseConfig(raw)
	if err != nil {
		return nil, errors.New("it " + err.Error())
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(parsed.Text), &document); err != nil {
		return nil, err
	}
	return &trainingConfig{root: document.Content[0], model: parsed.Model()}, nil
}

// find is nil if the config lacks the key.
func (c *trainingConfig) find(key string) *yaml.Node {
	node := c.root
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

func (c *trainingConfig) text(key string) (text string) {
	if node := c.find(key); node != nil {
		_ = node.Decode(&text) // Anything else counts as none.
	}
	return text
}

func (c *trainingConfig) labels() (files []string) {
	if node := c.find(sleap.KeyLabels); node != nil {
		_ = node.Decode(&files) // Anything else counts as none.
	}
	return files
}

// ownSettings returns, as YAML, what the user's config has for each of workersKeys.
// The ports are those of one loss window, and count as none.
func (c *trainingConfig) ownSettings() map[string]string {
	own := map[string]string{}
	for key, fallback := range workersKeys {
		own[key] = fallback
		if node := c.find(key); node != nil && key != keyPublish && key != keyController {
			text, _ := yaml.Marshal(node) // It was read as YAML.
			own[key] = string(text)
		}
	}
	return own
}

// with returns the config's text, with these settings for the keys that it has.
func (c *trainingConfig) with(settings map[string]string) ([]byte, error) {
	for key, text := range settings {
		var value yaml.Node
		if err := yaml.Unmarshal([]byte(text), &value); err != nil {
			return nil, err
		}
		if node := c.find(key); node != nil && len(value.Content) == 1 {
			*node = *value.Content[0]
		}
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(c.root), encoder.Close())
	return text.Bytes(), err
}
