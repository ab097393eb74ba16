package nn

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
)

// Batch is what the members of a batch share.
type Batch struct {
	// Key stands for the content of the models, and the options.
	Key string `json:"key"`
	// Results is the folder that mirrors the videos'.
	Results string `json:"results"`
	// Receipts is the folder that says what has been tracked before.
	Receipts string `json:"receipts"`
	// Export keeps a command that wants tables from joining a batch that makes none.
	Export []string `json:"export,omitempty"`
}

// keyFile, in a folder of results that the worker named, has the key of the batches that write there.
const keyFile = ".batch"

// CheckBatch checks the options of a batch whose videos are in a folder of this name.
func CheckBatch(spec room.TrackSpec, name string, site Site) (*Batch, error) {
	c := newChecker(site, room.JobSpec{Kind: room.JobTrack, Track: &spec})
	c.prefixTargets(spec.PrefixMap)
	models := c.models(spec.ModelPaths)
	c.FolderName("batch", name)
	c.exports(spec)
	predictions := c.folder("workingDir", "predictions")
	b := &Batch{Receipts: filepath.Join(predictions, receiptsDir), Export: spec.Export}
	if sleap.IsLabels(spec.Output) {
		c.Bad("output", "several videos need a folder for their predictions, and %s is the name of a file", spec.Output)
	} else if spec.Output != "" {
		b.Results = c.folder("output", spec.Output)
	}
	if _, err := c.finish(); err != nil {
		return nil, err
	}
	var err error
	if b.Key, err = batchKey(spec, models); err != nil || b.Results != "" {
		return b, err
	}
	b.Results, err = reserve(predictions, name, "", b.claim)
	return b, err
}

// claim takes a new folder, or one that the same models and options have written to.
func (b *Batch) claim(dir string) error {
	if key, _ := os.ReadFile(filepath.Join(dir, keyFile)); string(key) == b.Key {
		return nil
	}
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, keyFile), []byte(b.Key), 0o666)
}

// batchKey leaves out the options that change only where or how fast the work is done, or what is made of it.
func batchKey(spec room.TrackSpec, models []string) (string, error) {
	spec.ModelPaths, spec.Output, spec.BatchSize, spec.Device, spec.PrefixMap = nil, "", nil, "", nil
	spec.Export = nil
	var digests []string
	for _, model := range models {
		sum := sha256.New()
		entries, err := os.ReadDir(model)
		for _, entry := range entries {
			if name := entry.Name(); sleap.IsModelFile(name) || sleap.IsExportedModel(name) {
				err = errors.Join(err, copyFrom(sum, filepath.Join(model, name)))
			}
		}
		if err != nil {
			return "", fmt.Errorf("cannot read the model %s: %w", model, err)
		}
		digests = append(digests, fmt.Sprintf("%x", sum.Sum(nil)))
	}
	slices.Sort(digests)
	return keyOf(spec, digests), nil
}

func keyOf(parts ...any) string {
	sum := sha256.New()
	_ = json.NewEncoder(sum).Encode(parts) // They are strings and specs that came as JSON.
	return fmt.Sprintf("%x", sum.Sum(nil)[:16])
}

func copyFrom(to io.Writer, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	_, err = io.Copy(to, f)
	return err
}

// Check returns the plan for one video. Its Receipts is the same for the same
// video, models and options, in any batch.
func (b *Batch) Check(spec room.TrackSpec, saveAs string, site Site) (*Plan, error) {
	var unfit sleap.Faults
	if !unfit.Text("", saveAs, sleap.MaxPath) || !filepath.IsLocal(saveAs) || !strings.HasSuffix(saveAs, predictionsExt) {
		return nil, room.Errorf(room.CodeBadRequest, "%.200q cannot be the name of predictions; rename the video", saveAs)
	}
	// The folder is checked as an output, so that no link in the results leads out of the mounts.
	spec.Output = filepath.Dir(filepath.Join(b.Results, saveAs)) + "/"
	p, err := CheckTrack(spec, site)
	if err != nil {
		return nil, err
	}
	p.Results, p.SaveAs = b.Results, saveAs
	work := []any{b.Key, p.Track.DataPath, inputStamp(p.Track.DataPath), p.Relinks}
	// Labels are other work once one of their videos has changed.
	if len(p.Stamps) > 1 {
		work = append(work, p.Stamps)
	}
	p.Receipts = filepath.Join(b.Receipts, keyOf(work...))
	return p, nil
}

// receiptsDir, in the folder predictions, has a folder for each video that a batch
// has tracked with some models and options. In that is a receipt for each place
// where the predictions were put.
const receiptsDir = ".done"

const receiptVersion = 1

type receipt struct {
	Version int       `json:"version"`
	Step    room.Step `json:"step"`
	// Stamp is that of the predictions. Once they are changed or gone, the receipt is void.
	Stamp string `json:"stamp"`
}

// receiptFile is named after where the predictions go. Local is hashed as text, so that a nil and an empty map agree.
func (p *Plan) receiptFile() string {
	return filepath.Join(p.Receipts, keyOf(p.Results, p.SaveAs, fmt.Sprint(p.Local)))
}

func readReceipt(file string) (room.Step, bool) {
	var r receipt
	data, err := os.ReadFile(file)
	valid := err == nil && json.Unmarshal(data, &r) == nil && r.Version == receiptVersion
	return r.Step, valid && r.Stamp != "" && r.Stamp == stampOf(r.Step.Result)
}

// Done returns the step of an earlier job that left all that this one would.
func (p *Plan) Done() (room.Step, bool) {
	step, ok := p.earlier()
	return step, ok && !p.lacksExports(step)
}

// earlier returns the step of an earlier job that left just the predictions that this one would.
func (p *Plan) earlier() (room.Step, bool) {
	if p.Receipts == "" {
		return room.Step{}, false
	}
	step, ok := readReceipt(p.receiptFile())
	if !ok {
		return room.Step{}, false
	}
	if step.Numbers == nil {
		step.Numbers, _ = readNumbers(step.Result, 0) // A receipt may be older than the numbers.
	}
	step.Doubt = p.doubtOfTracking(step)
	step.Exports = slices.DeleteFunc(step.Exports, func(path string) bool { return stampOf(path) == "" })
	return step, true
}

// copyEarlier spares the inference where the same was done before, for another folder or machine.
func (e *execution) copyEarlier(output string) bool {
	if e.Receipts == "" || sleap.HasFlag(e.Track, "--output_format") {
		return false
	}
	entries, _ := os.ReadDir(e.Receipts) // Most videos have none.
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		step, ok := readReceipt(filepath.Join(e.Receipts, entry.Name()))
		if !ok {
			return false
		}
		if step.Numbers != nil {
			e.frames = step.Numbers.Frames
		}
		f, err := os.OpenFile(output, os.O_WRONLY|os.O_TRUNC, 0)
		return err == nil && errors.Join(copyFrom(f, step.Result), f.Close()) == nil
	})
}

func (e *execution) writeReceipt() {
	if e.Receipts == "" {
		return
	}
	r := receipt{Version: receiptVersion, Step: e.step, Stamp: stampOf(e.step.Result)}
	data, err := json.Marshal(r)
	if err := errors.Join(err, os.MkdirAll(e.Receipts, 0o777), os.WriteFile(e.receiptFile(), data, 0o666)); err != nil {
		e.warnf("cannot note that this video is done, so the next batch will track it again: %v", err)
	}
}
