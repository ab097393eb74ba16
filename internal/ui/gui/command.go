package gui

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// command is the command line of a process that would train or predict.
type command struct {
	verb string
	args []string
	dir  string
}

var (
	// programs take the verb as their first argument.
	programs = []string{"sleap", "sleap.cli", "sleap-nn", "sleap_nn", "sleap_nn.cli"}
	verbs    = []string{"train", "predict", "track"}
	// oldPrograms are how other versions of SLEAP start their work.
	oldPrograms = []string{"sleap-train", "sleap-track", "sleap-nn-train", "sleap-nn-track", "sleap_nn.train", "sleap_nn.predict"}
)

// recognise reads Python's whole command line: the interpreter, its options, and a script or module.
func recognise(argv []string, dir string) (c command, isWork bool) {
	for i, word := range argv {
		name := strings.ToLower(path.Base(slp.Slashed(word)))
		for _, ending := range []string{".exe", "-script.py", "-script.pyw"} {
			name = strings.TrimSuffix(name, ending)
		}
		rest := argv[i+1:]
		if slices.Contains(programs, name) && len(rest) > 0 && slices.Contains(verbs, rest[0]) {
			return command{verb: rest[0], args: rest[1:], dir: dir}, true
		}
		if slices.Contains(oldPrograms, name) {
			return command{verb: name, args: rest, dir: dir}, true
		}
	}
	return command{}, false
}

// take removes an option from the arguments, and returns its values.
func (c *command) take(names ...string) (values []string) {
	var rest []string
	for i := 0; i < len(c.args); i++ {
		if slices.Contains(names, c.args[i]) && i+1 < len(c.args) {
			i++
			values = append(values, c.args[i])
		} else {
			rest = append(rest, c.args[i])
		}
	}
	c.args = rest
	return values
}

func (c *command) absolute(file string) string {
	if filepath.IsAbs(file) {
		return filepath.Clean(file)
	}
	return filepath.Join(c.dir, file)
}

// order is what SLEAP asks for.
type order struct {
	spec room.JobSpec
	// project is the labels file, and target the path at which SLEAP will look for the result.
	project, target string
	// config is set in a training.
	config *sleap.Config
}

func (c command) order() (order, error) {
	switch c.verb {
	case "train":
		return c.training()
	case "predict":
		return c.inference()
	}
	return order{}, c.unknown("it runs " + c.verb)
}

func (c command) unknown(how string) error {
	return fault.New(fault.Failed, "this SLEAP starts its work in a way that sleap-rtc does not know: %s", how).Hint(anotherWay)
}

func (c command) training() (order, error) {
	names, dirs := c.take("--config-name"), c.take("--config-dir")
	if len(names) != 1 || len(dirs) != 1 || len(c.args) > 0 {
		return order{}, c.unknown("train has other arguments than a config's name and folder")
	}
	file := filepath.Join(c.absolute(dirs[0]), strings.TrimSuffix(names[0], ".yaml")+".yaml")
	raw, err := sleap.ReadConfig(file)
	if err != nil {
		return order{}, fmt.Errorf("cannot read SLEAP's config: %w", err)
	}
	config, err := sleap.ParseConfig(raw)
	if err != nil {
		return order{}, fmt.Errorf("SLEAP's config %w", err)
	}
	labels := config.Written(sleap.KeyLabels)
	folder := textOf(config, sleap.KeyFolder)
	name := config.RunName()
	if len(labels) == 0 || folder == "" || name == "" {
		return order{}, c.unknown("its config lacks the labels, or the folder for the model")
	}
	o := order{spec: sleap.NewSpec(room.JobTrain, nil), config: &config, target: c.absolute(filepath.Join(folder, name))}
	if hasModel(o.target) {
		return o, fault.New(fault.Failed, "there is a model in %s already", o.target).
			Hint("give another run name in the training dialog, or none")
	}
	for i := range labels {
		labels[i] = c.absolute(labels[i])
	}
	o.project = labels[0]
	o.spec.Train.Configs = []room.TrainConfig{{Path: file}}
	o.spec.Train.Labels = labels[0]
	o.spec.Train.MoreLabels = labels[1:]
	return o, nil
}

func textOf(config sleap.Config, key string) string { return strings.Join(config.Written(key), "") }

func hasModel(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, sleap.Checkpoint))
	return err == nil
}

// inference leaves all options but those of files to be checked as if they followed `track --`.
func (c command) inference() (order, error) {
	data, models, output := c.take("--data_path", "-i"), c.take("--model_paths", "-m"), c.take("-o", "--output_path")
	if len(data) != 1 || len(output) != 1 {
		return order{}, c.unknown("predict has not one input and one output")
	}
	options := slices.DeleteFunc(c.args, func(word string) bool { return word == "--gui" })
	o := order{spec: sleap.NewSpec(room.JobTrack, options), project: c.absolute(data[0]), target: c.absolute(output[0])}
	o.spec.Track.DataPath = o.project
	for _, model := range models {
		o.spec.Track.ModelPaths = append(o.spec.Track.ModelPaths, c.absolute(model))
	}
	return o, nil
}
