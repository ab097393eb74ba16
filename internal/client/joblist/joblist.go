// Package joblist tells jobs apart in the terminal's lists: it names them, finds
// what differs between them, and filters and sorts them. The page has the same
// rules in its lib/runs.js, and testdata/rules.json holds the two together.
package joblist

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Row is a job in a list.
type Row struct {
	client.WorkerJob
	RunName string `json:"runName,omitempty"`
	// Differences are the settings in which the job differs from others of its kind in the list.
	Differences []Difference `json:"differences,omitempty"`
}

// Order is what a list is sorted by.
type Order string

// The newest, the lowest validation loss and the longest come first.
const (
	Newest   Order = "newest"
	ByLoss   Order = "loss"
	ByName   Order = "name"
	ByTime   Order = "time"
	ByWorker Order = "worker"
)

// Orders lists them all.
var Orders = []Order{Newest, ByLoss, ByName, ByTime, ByWorker}

// Query picks and sorts jobs. The zero Query keeps all, in their order.
type Query struct {
	States []room.JobState
	// Words must all be in a job's id, name, summary, state, worker, submitter or differences.
	Words string
	Order Order
}

// Rows returns the list. now is in Unix milliseconds.
func (q Query) Rows(jobs []client.WorkerJob, now int64) []Row {
	rows := make([]Row, len(jobs))
	for i, job := range jobs {
		rows[i] = Row{WorkerJob: job, RunName: runName(job.Job)}
	}
	findDifferences(rows)
	words := strings.Fields(strings.ToLower(q.Words))
	rows = slices.DeleteFunc(rows, func(r Row) bool {
		return (len(q.States) > 0 && !slices.Contains(q.States, r.State)) || !r.matches(words)
	})
	if q.Order == "" {
		return rows
	}
	// A row is large, so it is moved only once.
	sorted := make([]*Row, len(rows))
	for i := range rows {
		sorted[i] = &rows[i]
	}
	slices.SortStableFunc(sorted, func(a, b *Row) int {
		return cmp.Or(q.compare(a, b, time.UnixMilli(now)), cmp.Compare(b.Created, a.Created))
	})
	result := make([]Row, len(rows))
	for i, row := range sorted {
		result[i] = *row
	}
	return result
}

func (q Query) compare(a, b *Row, now time.Time) int {
	switch q.Order {
	case ByLoss:
		return cmp.Compare(a.lastLoss(), b.lastLoss())
	case ByName:
		return compareNames(cmp.Or(a.RunName, a.Name, a.Summary), cmp.Or(b.RunName, b.Name, b.Summary))
	case ByTime:
		return cmp.Compare(b.RunTime(now), a.RunTime(now))
	case ByWorker:
		return compareNames(a.Worker, b.Worker)
	case Newest:
	}
	return 0
}

func (r *Row) matches(words []string) bool {
	if len(words) == 0 {
		return true
	}
	parts := []string{r.ID, r.RunName, r.Summary, string(r.State), r.Worker, r.By}
	for _, d := range r.Differences {
		parts = append(parts, d.Key+"="+d.Value)
	}
	text := strings.ToLower(strings.Join(parts, " "))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

// lastLoss is the best validation loss of the last model that has one.
func (r *Row) lastLoss() float64 {
	for _, step := range slices.Backward(r.Steps) {
		if step.Best != nil {
			return step.Best.ValLoss
		}
	}
	return math.Inf(1)
}

// runName is the folder of a training's model. Several models go by the name that was asked for.
func runName(job room.Job) string {
	var folders []string
	for _, step := range job.Steps {
		if step.Kind == room.JobTrain && step.Result != "" {
			folders = append(folders, path.Base(strings.ReplaceAll(step.Result, `\`, "/")))
		}
	}
	var asked string
	if job.Spec != nil && job.Spec.Train != nil {
		asked = job.Spec.Train.RunName
	}
	if len(folders) == 0 || (len(job.Steps) > 1 && asked != "") {
		return asked
	}
	return folders[0]
}

// Best has each model's lowest validation loss and its epoch, counted from 1.
func (r Row) Best() string {
	var parts []string
	for _, step := range r.Steps {
		if step.Best != nil {
			parts = append(parts, fmt.Sprintf("%.3g @%d", step.Best.ValLoss, step.Best.Epoch+1))
		}
	}
	return strings.Join(parts, ", ")
}

// Evaluation has the main figures of the last model that sleap-nn evaluated.
func (r Row) Evaluation() string {
	for _, step := range slices.Backward(r.Steps) {
		e := step.Evaluation
		if e == nil {
			continue
		}
		var parts []string
		add := func(format string, value *float64) {
			if value != nil {
				parts = append(parts, fmt.Sprintf(format, *value))
			}
		}
		add("mAP %.2f", e.MAP)
		add("recall %.2f", e.Recall)
		add("%.3g px", e.Distance)
		return strings.Join(parts, ", ")
	}
	return ""
}
