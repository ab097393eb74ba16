package nn

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// settings is the little that we read of a config. Scalars are strings, since
// any of them may be an interpolation.
type settings struct {
	Data struct {
		Train pathList `yaml:"train_labels_path"`
		Val   pathList `yaml:"val_labels_path"`
	} `yaml:"data_config"`
	Model struct {
		Heads map[string]yaml.Node `yaml:"head_configs"`
	} `yaml:"model_config"`
	Trainer struct {
		MaxEpochs string   `yaml:"max_epochs"`
		RunName   string   `yaml:"run_name"`
		Resume    pathList `yaml:"resume_ckpt_path"`
		WandB     struct {
			APIKey string `yaml:"api_key"`
		} `yaml:"wandb"`
	} `yaml:"trainer_config"`
}

// pathList is one path or several.
type pathList []string

func (l *pathList) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*l = pathList{node.Value}
		return nil
	}
	return node.Decode((*[]string)(l))
}

// model names the head that is set.
func (s settings) model() string {
	for _, name := range slices.Sorted(maps.Keys(s.Model.Heads)) {
		if head := s.Model.Heads[name]; head.ShortTag() != "!!null" {
			return name
		}
	}
	return ""
}

// epochs is 0 if the config does not say.
func (s settings) epochs() int {
	n, _ := strconv.ParseUint(s.Trainer.MaxEpochs, 10, 31)
	return int(n)
}

func readStart(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	defer func() { _ = f.Close() }()
	return io.ReadAll(io.LimitReader(f, maxConfigBytes+1))
}

// quotedValue is how the YAML library's errors show a value, which may be a key to W&B.
var quotedValue = regexp.MustCompile(" `[^`]*`| into .*|yaml: |unmarshal errors:\\s*")

// parseConfig also returns the config as clean UTF-8. Its errors complete a
// sentence that starts with the config's name.
func parseConfig(raw []byte) (s settings, text string, err error) {
	if err := CheckConfigStart(raw); err != nil {
		return s, "", err
	}
	if len(raw) > maxConfigBytes {
		return s, "", fmt.Errorf("is over the limit of %d KiB for a config", maxConfigBytes>>10)
	}
	if text, err = textfile.Decode(raw); err != nil {
		return s, "", fmt.Errorf("is not text (%w); give a sleap-nn YAML config", err)
	}
	var document yaml.Node
	if err = yaml.Unmarshal([]byte(text), &document); err == nil {
		if len(document.Content) == 0 || document.Content[0].Kind != yaml.MappingNode {
			return s, "", errors.New("has no settings; give a sleap-nn YAML config, with data_config, model_config and trainer_config")
		}
		err = document.Decode(&s)
	}
	if err != nil {
		return s, "", fmt.Errorf("is not a valid YAML config: %s", quotedValue.ReplaceAllString(err.Error(), ""))
	}
	return s, text, nil
}

// CheckConfigStart knows, by its first bytes, a file that people mistake for a
// config. Its errors complete a sentence that starts with the file's name.
func CheckConfigStart(start []byte) error {
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("PK\x05\x06")):
		return errors.New("is a zip file; unzip it, then give its .yaml files with --config and its .slp file with --labels")
	case bytes.HasPrefix(start, []byte("\x89HDF")):
		return errors.New("is a labels (.slp) file; give it with --labels, and a YAML training config with --config")
	}
	return nil
}
