package room

import (
	"fmt"
	"strings"
)

// FeatureExports says that a worker knows [TrackSpec.Export] and [TypeJobExport].
const FeatureExports = "exports"

// TypeJobExport asks for tables of the predictions of jobs that have ended. They are added to [Step.Exports].
const TypeJobExport = "job-export" // ExportRequest, ExportReply

// The formats of a table of predictions.
const (
	ExportCSV = "csv"
	ExportH5  = "h5"
)

// MaxExportJobs is the most jobs that one [ExportRequest] names.
const MaxExportJobs = 100

// ExportRequest names trackings, or the videos of a batch.
type ExportRequest struct {
	JobIDs  []string `json:"jobIds"`
	Formats []string `json:"formats"`
}

// ExportReply answers for as many of the first jobs as were dealt with in good time, and at least for one.
type ExportReply struct {
	// Failures has an entry for each of them, which is empty if the job has its tables.
	Failures []string `json:"failures"`
}

// Numbers describe the predictions of one tracking. A user's own labels in the same file do not count.
type Numbers struct {
	// Frames were looked at, and FramesWithAnimal of them have a prediction.
	Frames           int64 `json:"frames"`
	FramesWithAnimal int64 `json:"framesWithAnimal"`
	// Animals is the mean number in a frame, over all Frames, and MostAnimals the highest.
	Animals     float64 `json:"animals"`
	MostAnimals int     `json:"mostAnimals"`
	// MeanScore is that of the animals, and MissingPoints the share of their points
	// that were not found, from 0 to 1. Both are left out where there is no animal.
	MeanScore     *float64 `json:"meanScore,omitempty"`
	MissingPoints *float64 `json:"missingPoints,omitempty"`
	// Tracks counts the identities that have an animal.
	Tracks int `json:"tracks"`
}

// Share is the part of the frames that have an animal, from 0 to 1.
func (n Numbers) Share() float64 {
	if n.Frames == 0 {
		return 0
	}
	return float64(n.FramesWithAnimal) / float64(n.Frames)
}

// String puts the numbers on one line.
func (n Numbers) String() string {
	parts := []string{Counted(n.Frames, "frame"), Percent(n.Share()) + " with an animal"}
	if n.FramesWithAnimal > 0 {
		parts = append(parts, fmt.Sprintf("%.2f animals in a frame", n.Animals))
	}
	if n.MeanScore != nil {
		parts = append(parts, fmt.Sprintf("mean score %.2f", *n.MeanScore))
	}
	if n.MissingPoints != nil {
		parts = append(parts, Percent(*n.MissingPoints)+" of points missing")
	}
	if n.Tracks > 0 {
		parts = append(parts, Counted(int64(n.Tracks), "track"))
	}
	return strings.Join(parts, ", ")
}

// Counted writes a number with its noun, whose plural ends in s.
func Counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Percent writes a share from 0 to 1. Only none is 0%, and only all is 100%.
func Percent(share float64) string {
	switch {
	case share > 0 && share < 0.01:
		return "<1%"
	case share > 0.99 && share < 1:
		return ">99%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// Doubt says why the result of a step that succeeded may be of no use.
type Doubt struct {
	Kind string `json:"kind"`
	// Text is a sentence that names the video or the model, and Hint says what to try.
	Text string `json:"text"`
	Hint string `json:"hint,omitempty"`
}

// The kinds of [Doubt].
const (
	// DoubtNoAnimal is of a video in which nothing was found.
	DoubtNoAnimal = "no-animal"
	// DoubtFewAnimals is of a video with far fewer animals than the others of its batch. It is set when the batch ends.
	DoubtFewAnimals = "few-animals"
	// DoubtModel is of a model that found nothing in its validation frames.
	DoubtModel = "model-found-nothing"
)

// HasPredictions reports whether the step is a tracking that has delivered.
func (s Step) HasPredictions() bool {
	return s.Kind == JobTrack && s.State == Succeeded && s.Result != ""
}

// Numbers are those of the job's tracking, or nil.
func (j Job) Numbers() *Numbers {
	for _, step := range j.Steps {
		if step.Numbers != nil {
			return step.Numbers
		}
	}
	return nil
}

// Doubts are those of the job's steps.
func (j Job) Doubts() (doubts []Doubt) {
	for _, step := range j.Steps {
		if step.Doubt != nil {
			doubts = append(doubts, *step.Doubt)
		}
	}
	return doubts
}

// Doubtful reports whether the job, or a video of this batch, has a [Doubt].
func (j Job) Doubtful() bool {
	return len(j.Doubts()) > 0 || (j.Batch != nil && j.Batch.Doubtful > 0)
}
