package sleap

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// sleap-io knows a file by its extension alone.
var (
	videoExtensions = []string{".mp4", ".avi", ".mov", ".mj2", ".mkv", ".seq"}
	imageExtensions = []string{".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp"}
	// otherLabelsExtensions are those of NWB, COCO, DeepLabCut, LEAP and the like.
	otherLabelsExtensions = []string{".nwb", ".json", ".csv", ".mat", ".xml", ".npz"}
	hdf5Start             = []byte("\x89HDF")
)

// UploadsDir lies in the worker's working directory, and has a folder for each content that a job was sent.
const UploadsDir = "uploads"

// The files of a model's folder.
const (
	Checkpoint     = "best.ckpt"
	LastCheckpoint = "last.ckpt"
)

func extension(name string) string { return strings.ToLower(path.Ext(slp.Slashed(name))) }

// IsVideo reports whether a name is that of a video that sleap-nn reads.
func IsVideo(name string) bool { return slices.Contains(videoExtensions, extension(name)) }

// IsImage reports whether a name is that of a frame of an image sequence.
func IsImage(name string) bool { return slices.Contains(imageExtensions, extension(name)) }

// IsLabels reports whether a name is that of a labels or predictions file.
func IsLabels(name string) bool { return extension(name) == ".slp" }

// PredictionsExt ends the names that the worker gives predictions.
const PredictionsExt = ".predictions.slp"

// PredictionsName returns the name for the predictions of an input.
func PredictionsName(input string) string {
	return strings.TrimSuffix(strings.TrimSuffix(input, path.Ext(input)), ".predictions") + PredictionsExt
}

// IsWeights reports whether a name is that of a checkpoint.
func IsWeights(name string) bool {
	return slices.Contains([]string{".ckpt", ".pt", ".pth", ".h5"}, extension(name))
}

// IsTrackable reports whether sleap-nn could take a file of this name as its data.
func IsTrackable(name string) bool {
	return IsVideo(name) || IsLabels(name) || IsImage(name) || extension(name) == ".h5" || extension(name) == ".hdf5"
}

// IsModelFile reports whether a file stands for the model in whose folder it is.
func IsModelFile(name string) bool {
	return slices.Contains([]string{Checkpoint, "training_config.yaml", "training_config.json"}, path.Base(slp.Slashed(name)))
}

// IsExportedModel reports whether a file is a network for ONNX, TensorRT or the SLEAP before 1.5.
func IsExportedModel(name string) bool {
	return slices.Contains([]string{".onnx", ".trt"}, extension(name)) || name == "best_model.h5"
}

// IsZip knows a zip file by its first bytes.
func IsZip(start []byte) bool {
	return bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.HasPrefix(start, []byte("PK\x05\x06"))
}

// NotLabels knows what people mistake for labels. Its errors complete a sentence
// that starts with the file's name. Any other file is for sleap-io to judge.
func NotLabels(file string) error {
	start := make([]byte, 12)
	if f, err := os.Open(file); err == nil {
		_, _ = io.ReadFull(f, start) // A shorter file is none of these.
		_ = f.Close()
	}
	const matroska = "\x1a\x45\xdf\xa3"
	switch {
	case IsZip(start):
		return errors.New("is a zip file, not labels; give a package that SLEAP exported with --config")
	case IsVideo(file), string(start[4:8]) == "ftyp", string(start[:4]) == "RIFF", string(start[:4]) == matroska:
		return errors.New("is a video, not labels; give the .slp file that SLEAP saved")
	case slices.Contains([]string{".yaml", ".yml", ".ckpt"}, extension(file)):
		return errors.New("is a config or checkpoint, not labels; give the .slp file that SLEAP saved")
	case slices.Contains(otherLabelsExtensions, extension(file)), strings.HasSuffix(strings.ToLower(file), ".analysis.h5"):
		return errors.New("is not a .slp file, the only labels that sleap-nn reads; import it in SLEAP, and save it as one")
	}
	return nil
}
