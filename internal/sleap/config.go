package sleap

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// Config is a training config: sleap-nn's YAML, or the JSON of SLEAP before 1.5.
type Config struct {
	// Text is the config as clean UTF-8.
	Text string
	// Legacy says that sleap-nn must convert it first.
	Legacy   bool
	document map[string]any
	// weight is about the memory that the document takes with its aliases spelled out.
	weight int
}

// ReadConfig returns as much of a file as [ParseConfig] needs.
func ReadConfig(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return io.ReadAll(io.LimitReader(f, MaxConfigBytes+1))
}

// ParseConfig reads a config. Its errors complete a sentence that starts with the config's name.
func ParseConfig(raw []byte) (c Config, err error) {
	switch {
	case IsZip(raw):
		return c, errors.New("is a zip file, which this worker cannot open; unzip it, then give its .yaml files with --config")
	case bytes.HasPrefix(raw, hdf5Start):
		return c, errors.New("is a labels (.slp) file; give it with --labels, and a YAML training config with --config")
	case len(raw) > MaxConfigBytes:
		return c, fmt.Errorf("is over the limit of %d KiB for a config", MaxConfigBytes>>10)
	}
	if c.Text, err = textfile.Decode(raw); err != nil {
		return Config{}, fmt.Errorf("is not text (%w); give a sleap-nn YAML config", err)
	}
	c.Text = joinSurrogates(c.Text)
	if c.document, c.weight, err = decodeYAML(c.Text); err != nil {
		return Config{}, err
	}
	c.Legacy = c.Has("model.heads") && !c.Has("model_config")
	return c, nil
}

// legacyKeys leads from sleap-nn's keys to those of a legacy config.
var legacyKeys = map[string]string{
	KeyLabels:    "data.labels.training_labels",
	KeyValLabels: "data.labels.validation_labels",
	keyEpochs:    "optimization.epochs",
	keyRunName:   "outputs.run_name",
	keyHeads:     "model.heads",
}

const keyHeads = "model_config.head_configs"

func (c Config) lookup(key string) (value any, ok bool) {
	if c.Legacy {
		key = cmp.Or(legacyKeys[key], key)
	}
	value = c.document
	for name := range strings.SplitSeq(key, ".") {
		section, _ := value.(map[string]any)
		value, ok = section[name]
		if !ok {
			return nil, false
		}
	}
	return value, true
}

// Has reports whether the file has a key, even as null.
func (c Config) Has(key string) bool {
	_, ok := c.lookup(key)
	return ok
}

// values returns a key's value, or the entries of its list, without those that are null or empty.
func (c Config) values(key string) (values []string) {
	value, _ := c.lookup(key)
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	for _, entry := range list {
		if entry != nil && entry != "" {
			values = append(values, fmt.Sprint(entry))
		}
	}
	return values
}

// setting is the value that a run gets for a key: that after --, or else the config's.
func (c Config) setting(spec *room.TrainSpec, key string) string {
	if value, ok := override(spec, key); ok {
		return value
	}
	return strings.Join(c.values(key), "")
}

// Model names the head that is set.
func (c Config) Model() string {
	value, _ := c.lookup(keyHeads)
	heads, _ := value.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(heads)) {
		switch {
		case heads[name] == nil:
		case c.Legacy && name == "multi_instance":
			return "bottomup"
		default:
			return name
		}
	}
	return ""
}

// RunName is empty if the config has none.
func (c Config) RunName() string { return strings.Join(c.values(keyRunName), "") }

// Epochs is the most that a run trains, or 0 if nothing says.
func (c Config) Epochs(spec *room.TrainSpec) int {
	if spec.MaxEpochs != nil {
		return *spec.MaxEpochs
	}
	n, _ := strconv.ParseUint(c.setting(spec, keyEpochs), 10, 31)
	return int(n)
}

// KeepsLast reports whether the user asked for the last checkpoint beside the best.
func (c Config) KeepsLast(spec *room.TrainSpec) bool {
	return strings.EqualFold(c.setting(spec, keySaveLast), "true") || c.HasDefaults()
}

// Secrets returns the keys to W&B that sleap-nn may print.
func (c Config) Secrets(spec *room.TrainSpec) []string {
	return append(c.values(keyWandB), c.setting(spec, keyWandB))
}

// Unusable says why sleap-nn could not train with the config, as ParseConfig's errors do.
func (c Config) Unusable(spec *room.TrainSpec) error {
	backbone, _ := c.lookup("model.backbone.unet")
	overridden := slices.ContainsFunc(spec.Args, func(word string) bool { return strings.Contains(word, keyHeads) })
	switch {
	case c.Has("training") && c.Has("inference"):
		return errors.New("lists the jobs of a package that SLEAP exported; give the whole .zip, or its other .yaml files")
	case c.Legacy && backbone == nil:
		return errors.New("is a legacy config whose backbone is no UNet, which sleap-nn cannot convert; export one from a newer SLEAP")
	case c.Model() == "" && !c.HasDefaults() && !overridden:
		return errors.New("sets no model under " + keyHeads + "; `sleap-nn config LABELS --auto` writes a config")
	}
	return nil
}
