package nn

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// CheckTrack is [CheckTrain] for inference.
func CheckTrack(spec room.TrackSpec, site Site) (*Plan, error) {
	c := newChecker(site, room.JobSpec{Kind: room.JobTrack, Track: &spec})
	spec.PrefixMap = c.prefixTargets(spec.PrefixMap)
	c.data(&spec)
	spec.ModelPaths = c.models(spec.ModelPaths)
	c.output(&spec)
	c.exports(spec)
	spec.Videos = nil
	return c.finish()
}

// data checks the input, and settles which of its frames are meant.
func (c *checker) data(spec *room.TrackSpec) {
	given := spec.DataPath
	located, info := c.existing("dataPath", given)
	if located == "" {
		return
	}
	spec.DataPath = located
	c.nameForClient(located, spec.LocalPath)
	// A folder of images is a video too.
	if info.IsDir() {
		c.Data(spec, "")
		return
	}
	c.plan.Stamps[located] = stampOf(located)
	c.Data(spec, located)
	if !sleap.IsLabels(located) {
		return
	}
	read := c.withLabels("dataPath", given, located, func(labels slp.Labels) {
		c.ChooseVideo(spec, given, labels)
		c.videos("dataPath", given, located, labels, spec.Videos)
	})
	if !read && spec.Frames != "" && spec.VideoIndex == nil && len(spec.ModelPaths) > 0 {
		spec.VideoIndex = new(0)
		c.warnf("the frames are taken from the first video of %s; choose another with --video-index", filepath.Base(given))
	}
	if len(c.plan.Relinks) > 0 {
		c.needPython("dataPath", "relinking the videos of "+filepath.Base(given))
	}
}

func (c *checker) models(given []string) (located []string) {
	for i, path := range given {
		located = append(located, c.model(fmt.Sprintf("modelPaths[%d]", i), path))
	}
	return located
}

// model also takes a model's checkpoint or config, which is what a file dialog gives.
func (c *checker) model(field, path string) string {
	located, info := c.existing(field, path)
	if located == "" {
		return ""
	}
	if !info.IsDir() {
		if !sleap.IsModelFile(located) {
			c.Add(field, room.CodeBadRequest, path, "%s is not a model; give the folder that holds %s, unzipped", path, sleap.Checkpoint)
		}
		return filepath.Dir(located)
	}
	if inner := c.modelsInside(located); len(inner) > 0 {
		example := filepath.Join(path, inner[0])
		c.Add(field, room.CodeBadRequest, path, "%s holds models, and is not one; give one of them, such as %s", path, example)
	}
	return located
}

// modelsInside names the models in a folder that is no model itself.
func (c *checker) modelsInside(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // sleap-nn reports a folder that cannot be read.
	for _, entry := range entries {
		if sleap.IsModelFile(entry.Name()) || sleap.IsExportedModel(entry.Name()) {
			return nil
		}
		if stampOf(filepath.Join(dir, entry.Name(), sleap.Checkpoint)) != "" {
			names = append(names, entry.Name())
		}
	}
	return names
}

// output leaves either a file's path in the spec, or a folder in the plan.
func (c *checker) output(spec *room.TrackSpec) {
	given := spec.Output
	spec.Output = ""
	if given == "" {
		c.plan.Results = c.folder("workingDir", "predictions")
		return
	}
	located, info := c.place("output", given)
	switch extension := filepath.Ext(given); {
	case located == "":
	case (info != nil && info.IsDir()) || (info == nil && (extension == "" || strings.HasSuffix(given, "/"))):
		c.plan.Results = c.folder("output", given)
	case info != nil && sameFile(located, spec.DataPath):
		c.Add("output", room.CodeExists, given, "%s is the input, which would be lost; give another name", given)
	case info != nil && (!info.Mode().IsRegular() || !sleap.IsLabels(located)):
		c.Add("output", room.CodeExists, given, "%s exists and is not a .slp file; give the name of a .slp file", given)
	case !slices.Contains(outputExtensions, strings.ToLower(extension)):
		const format = "sleap-nn cannot save %s; end a file's name in .slp, or a folder's in a slash"
		c.Add("output", room.CodeBadRequest, given, format, given)
	default:
		spec.Output = located
		// sleap-nn itself would crash on these once it has done all the work.
		if format := strings.ToLower(extension); format == ".nwb" || format == ".json" {
			c.needPython("output", "saving as "+format)
		}
		c.writable("output", filepath.Dir(located))
	}
}

// outputExtensions are those by which sleap-io picks a format to save in.
var outputExtensions = []string{".slp", ".nwb", ".json", ".csv", ".h5"}

func (c *checker) exports(spec room.TrackSpec) {
	if len(spec.Export) > 0 {
		c.needPython("export", "--export")
	}
}
