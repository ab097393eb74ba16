package nn

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// CheckTrack is [CheckTrain] for inference.
func CheckTrack(spec room.TrackSpec, program string, locate Locator) (*Plan, error) {
	c := &checker{locate: locate}
	p := &Plan{Track: &spec}
	spec.DataPath, _ = c.existing("dataPath", spec.DataPath) // A folder of images is a video too.
	switch {
	case len(spec.ModelPaths) == 0:
		c.badf("modelPaths", "tracking needs a model")
	case len(spec.ModelPaths) > maxModels:
		c.fault("modelPaths", room.CodeTooLarge, "", "a job uses at most %d models", maxModels)
		spec.ModelPaths = nil
	}
	spec.ModelPaths = slices.Clone(spec.ModelPaths)
	for i, path := range spec.ModelPaths {
		spec.ModelPaths[i] = c.model(fmt.Sprintf("modelPaths[%d]", i), path)
	}
	if spec.Output == "" {
		p.Results = c.results("predictions")
	} else {
		spec.Output = c.output(spec.Output, spec.DataPath)
	}
	spec.Frames = c.frames(spec.Frames)
	within(c, "batchSize", spec.BatchSize, 1, maxBatchSize)
	within(c, "peakThreshold", spec.PeakThreshold, 0, 1)
	p.Program = c.program(program)
	return p, c.err()
}

// model also takes a model's checkpoint or config, which is what a file dialog gives.
func (c *checker) model(field, path string) string {
	located, info := c.existing(field, path)
	if located == "" || info.IsDir() {
		return located
	}
	if !IsModelFile(located) {
		c.fault(field, room.CodeBadRequest, path, "%s is not a model; give the folder that holds %s, unzipped", path, checkpointFile)
	}
	return filepath.Dir(located)
}

// IsModelFile reports whether a file stands for the model in whose folder it is.
func IsModelFile(path string) bool {
	return slices.Contains([]string{checkpointFile, "training_config.yaml", "training_config.json"}, filepath.Base(path))
}

func (c *checker) output(path, input string) string {
	located, info := c.place("output", path)
	if info == nil {
		return located
	}
	in, err := os.Stat(input)
	switch {
	case err == nil && os.SameFile(in, info):
		c.fault("output", room.CodeExists, path, "%s is the input, which would be lost; give another name", path)
	case !info.Mode().IsRegular() || !strings.EqualFold(filepath.Ext(located), ".slp"):
		c.fault("output", room.CodeExists, path, "%s exists and is not a .slp file; give the name of a .slp file", path)
	}
	return located
}

var (
	frameRange = regexp.MustCompile(`^(\d{1,9})-(\d{1,9})$`)
	frameList  = regexp.MustCompile(`^\d{1,9}(,\d{1,9})*$`)
	aroundMark = regexp.MustCompile(` *([,-]) *`)
)

func (c *checker) frames(given string) string {
	if !c.text("frames", given, maxFramesText) {
		return ""
	}
	frames := aroundMark.ReplaceAllString(strings.TrimSpace(given), "$1")
	if ends := frameRange.FindStringSubmatch(frames); ends != nil {
		first, _ := strconv.Atoi(ends[1])
		if last, _ := strconv.Atoi(ends[2]); last < first {
			c.badf("frames", "the range %s ends before it starts", frames)
		}
	} else if frames != "" && !frameList.MatchString(frames) {
		c.badf("frames", "sleap-nn takes one range, as in 0-99, or one list, as in 1,5,9; not %.60q", given)
	}
	return frames
}
