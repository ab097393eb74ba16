package nn

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// evaluationFile is about the first file of validation labels. It lists every instance, so it can be large.
const evaluationFile = "metrics.val.0.json"

// maxEvaluationBytes is a variable so that a test can lower it.
var maxEvaluationBytes int64 = 256 << 20

// readEvaluation is nil if a model's folder has no evaluation that can be read.
func readEvaluation(dir string) *room.Evaluation {
	f, err := os.Open(filepath.Join(dir, evaluationFile))
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	// sleap-nn writes null for a figure that is not finite.
	var metrics struct {
		OKS struct {
			Mean *float64 `json:"mOKS"`
		} `json:"mOKS"`
		VOC struct {
			MAP *float64 `json:"oks_voc.mAP"`
		} `json:"voc_metrics"`
		PCK struct {
			Mean *float64 `json:"mPCK"`
		} `json:"pck_metrics"`
		Detection struct{ Precision, Recall *float64 } `json:"detection_metrics"`
		Distance  struct{ Avg, P90 *float64 }          `json:"distance_metrics"`
	}
	if json.NewDecoder(io.LimitReader(f, maxEvaluationBytes)).Decode(&metrics) != nil {
		return nil
	}
	evaluation := room.Evaluation{
		MOKS:       metrics.OKS.Mean,
		MAP:        metrics.VOC.MAP,
		MPCK:       metrics.PCK.Mean,
		Precision:  metrics.Detection.Precision,
		Recall:     metrics.Detection.Recall,
		Distance:   metrics.Distance.Avg,
		Distance90: metrics.Distance.P90,
	}
	if evaluation == (room.Evaluation{}) {
		return nil
	}
	return &evaluation
}

// validationPredictions are what sleap-nn evaluates. Where they have no animal, it writes no figures.
const validationPredictions = "labels_pr.val.0.slp"

// doubtOfModel is nil unless the model found none of the animals in its validation frames.
// A low mAP is no such sign: small animals have one even where the points are within a pixel.
func doubtOfModel(dir string, evaluation *room.Evaluation) *room.Doubt {
	numbers, err := readNumbers(filepath.Join(dir, validationPredictions), 0)
	nothing := err == nil && numbers.FramesWithAnimal == 0
	noneRight := evaluation != nil && evaluation.Recall != nil && *evaluation.Recall == 0
	if !nothing && !noneRight {
		return nil
	}
	return &room.Doubt{
		Kind: room.DoubtModel,
		Text: "the model " + filepath.Base(dir) + " found none of the animals in its validation frames",
		Hint: "train for more epochs or with another --learning-rate, " +
			"and check in SLEAP that the labels lie on the animals in the right video",
	}
}
