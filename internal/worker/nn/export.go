package nn

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// exporting saves predictions in other formats.
type exporting struct {
	Source string       `json:"source"`
	Files  []exportFile `json:"files"`
	// Paths, as in [relinking], and Name, which the client gives the predictions, are for the copies.
	Paths map[string]string `json:"paths"`
	Name  string            `json:"name"`
}

// exportFile has the format that its extension says.
type exportFile struct {
	Target string `json:"target"`
	// Copy, if set, is the same with the client's paths.
	Copy string `json:"copy"`
	// Video is the one that a table is of, or nil for a file of all videos.
	Video *int `json:"video"`
}

// tableExt ends the name of one video's table, as it does in SLEAP.
func tableExt(format string) string { return ".analysis." + format }

// converts reports whether the output is in another format than SLEAP's, and is made from predictions that are saved first.
func (p *Plan) converts() bool {
	return p.Track.Output != "" && !sleap.IsLabels(p.Track.Output) && p.Python != ""
}

// predictionsOf is the file that a step's exports are made of.
func predictionsOf(step room.Step) string { return cmp.Or(step.Source, step.Result) }

// isTable reports whether a file is of a format that --export makes. Such a file can also hold no animal.
func isTable(path string) bool {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	return format == room.ExportCSV || format == room.ExportH5
}

// putTableFirst makes the table that --output names the step's result, in place of the predictions that it was made of.
// Scripts look for it there, as they do where sleap-nn writes it.
func (e *execution) putTableFirst() {
	table := e.Track.Output
	if !isTable(table) || !slices.Contains(e.step.Exports, table) {
		return
	}
	e.step.Source = e.step.Result
	e.step.Result = table
	e.step.ClientCopy = e.step.ExportCopies[table]
	e.step.Exports = slices.DeleteFunc(e.step.Exports, func(path string) bool { return path == table })
	delete(e.step.ExportCopies, table)
}

// lacksExports reports whether a step that is done is without a file that this plan would make.
func (p *Plan) lacksExports(step room.Step) bool {
	if len(p.Track.Export) == 0 || hasNoAnimal(step) {
		return false
	}
	return slices.ContainsFunc(tablesOf(predictionsOf(step), p.Track.Export), func(file exportFile) bool {
		return !slices.Contains(step.Exports, file.Target) || !isUpToDate(file.Target, predictionsOf(step))
	})
}

// isUpToDate is false for a table whose predictions were saved again after it, as when somebody corrects them in SLEAP.
func isUpToDate(table, predictions string) bool {
	made, err := os.Stat(table)
	if err != nil {
		return false
	}
	saved, err := os.Stat(predictions)
	return err == nil && !saved.ModTime().After(made.ModTime())
}

// labelledVideos returns the videos of predictions, and the indices of those that have frames.
// What cannot be read counts as one video.
func labelledVideos(predictions string) (videos []slp.Video, indices []int) {
	labels, _ := slp.ReadFile(predictions)
	for i, video := range labels.Videos {
		if !video.Unlabelled {
			indices = append(indices, i)
		}
	}
	if len(indices) == 0 {
		indices = []int{0}
	}
	return labels.Videos, indices
}

// tablesOf names a table for each video and format, beside the predictions and as sleap-nn would.
func tablesOf(predictions string, formats []string) (files []exportFile) {
	if len(formats) == 0 {
		return nil
	}
	videos, indices := labelledVideos(predictions)
	stem := strings.TrimSuffix(strings.TrimSuffix(predictions, filepath.Ext(predictions)), ".predictions")
	parts := map[int]string{}
	uses := map[string]int{}
	if len(indices) > 1 {
		for _, i := range indices {
			parts[i] = "." + stemOf(videos[i].Path)
			if videos[i].Embedded() || len(videos[i].Images) > 0 {
				parts[i] = fmt.Sprintf(".video_%d", i)
			}
			uses[strings.ToLower(parts[i])]++
		}
	}
	for _, i := range indices {
		if uses[strings.ToLower(parts[i])] > 1 {
			parts[i] += fmt.Sprintf("_%d", i)
		}
		for _, format := range formats {
			files = append(files, exportFile{Target: stem + parts[i] + tableExt(format), Video: new(i)})
		}
	}
	return files
}

// wantedExports lists the files that the job makes of its predictions.
func (e *execution) wantedExports() []exportFile {
	formats := e.Track.Export
	// The tables that sleap-nn made by itself are made again, for the sake of their copies.
	if e.Python != "" && len(e.Local) > 0 && len(exportsOf(e.Track, predictionsOf(e.step))) > 0 {
		formats = slices.Concat(formats, []string{room.ExportH5})
	}
	files := tablesOf(predictionsOf(e.step), slices.Compact(slices.Sorted(slices.Values(formats))))
	if !e.converts() {
		return files
	}
	output := exportFile{Target: e.Track.Output}
	if _, indices := labelledVideos(predictionsOf(e.step)); strings.EqualFold(filepath.Ext(output.Target), ".h5") {
		output.Video = new(indices[0])
		if len(indices) > 1 {
			e.warnf("%s has only the first of %d videos; --export h5 gives a file for each", output.Target, len(indices))
		}
	}
	files = slices.DeleteFunc(files, func(file exportFile) bool { return file.Target == output.Target })
	return append(files, output)
}

// export makes files of the step's predictions, and adds to the step those that it has made.
func (e *execution) export(ctx context.Context, files []exportFile) task.Outcome {
	if len(files) == 0 {
		return succeeded
	}
	for i, file := range files {
		clientCopy := clientCopyOf(file.Target)
		// They would be of the predictions which these replaced.
		_ = os.Remove(file.Target)
		_ = os.Remove(clientCopy)
		// A CSV table names no video.
		if len(e.Local) > 0 && !strings.EqualFold(filepath.Ext(file.Target), ".csv") {
			files[i].Copy = clientCopy
		}
	}
	needsAnimal := func(file exportFile) bool { return file.Target != e.Track.Output || !isTable(file.Target) }
	if hasNoAnimal(e.step) && slices.ContainsFunc(files, needsAnimal) {
		e.warnf("the predictions have no animal, so there is nothing to export")
		files = slices.DeleteFunc(files, needsAnimal)
	}
	outcome := succeeded
	if len(files) > 0 {
		name := filepath.Base(cmp.Or(e.step.SaveAs, predictionsOf(e.step)))
		request := exporting{Source: predictionsOf(e.step), Files: files, Paths: e.Local, Name: name}
		outcome = e.rewriteAs(ctx, rewriting{Export: []exporting{request}}, "sleap-io")
	}
	e.noteExports(files)
	if outcome.State == room.Failed {
		outcome.Reason = fmt.Sprintf("the predictions are safe in %s, but were not exported: %s", predictionsOf(e.step), outcome.Reason)
		outcome.Hint = cmp.Or(outcome.Hint, "`sleap-rtc fetch JOB --export csv` makes a table without tracking again")
	}
	return outcome
}

// noteExports leaves the step's old list and map as they are, since a job's record may share them.
func (e *execution) noteExports(files []exportFile) {
	all := slices.Clone(e.step.Exports)
	for _, file := range files {
		all = append(all, file.Target)
	}
	slices.Sort(all)
	e.step.Exports, e.step.ExportCopies = nil, map[string]string{}
	for _, path := range slices.Compact(all) {
		if stampOf(path) == "" {
			continue
		}
		e.step.Exports = append(e.step.Exports, path)
		if clientCopy := clientCopyOf(path); stampOf(clientCopy) != "" {
			e.step.ExportCopies[path] = clientCopy
		}
	}
}

// exportsOf finds the analysis files that sleap-nn names after the output, and after its videos if it has several.
func exportsOf(spec *room.TrackSpec, output string) (exports []string) {
	if !sleap.HasFlag(spec, "--output_format") {
		return nil
	}
	dir, name := filepath.Split(output)
	stem := strings.TrimSuffix(strings.TrimSuffix(name, ".slp"), ".predictions") + "."
	predictions, _ := slp.ReadFile(output) // What cannot be read counts as one video.
	entries, _ := os.ReadDir(dir)          // The output is there, so it can be read.
	for _, entry := range entries {
		rest, ours := strings.CutPrefix(entry.Name(), stem)
		ofOneVideo := len(predictions.Videos) > 1 && strings.HasSuffix(rest, ".analysis.h5")
		if ours && (rest == "analysis.h5" || ofOneVideo) {
			exports = append(exports, dir+entry.Name())
		}
	}
	return exports
}

// Exporter makes tables of the predictions of jobs that have ended. The caller must close it.
type Exporter struct {
	site     Site
	env      []string
	formats  []string
	scratch  string
	resident Resident
}

// NewExporter refuses what no job could be exported as.
func NewExporter(formats []string, site Site, env []string) (*Exporter, error) {
	c := &checker{Site: site}
	c.Exports(formats)
	if site.Install.Python == "" {
		c.Add("export", room.CodeUnsupported, "", "--export needs sleap-nn's Python; start the worker with --sleap-python PATH")
	}
	if len(c.List) > 0 {
		return nil, room.Errorf(c.List[0].Code, "%s", c.List[0].Message)
	}
	scratch, err := os.MkdirTemp("", "sleap-rtc-export")
	return &Exporter{site: site, env: env, formats: formats, scratch: scratch}, err
}

// Export returns a step of the plan with the tables that it lacked.
func (x *Exporter) Export(ctx context.Context, p *Plan, step room.Step) (room.Step, error) {
	c := &checker{Site: x.site}
	if c.file("predictions", predictionsOf(step)) == "" {
		return step, room.Errorf(c.List[0].Code, "%s", c.List[0].Message)
	}
	if !sleap.IsLabels(predictionsOf(step)) {
		return step, room.Errorf(room.CodeBadRequest, "%s is not a .slp file, so no table can be made of it", predictionsOf(step))
	}
	if step.Numbers == nil {
		step.Numbers, _ = readNumbers(predictionsOf(step), 0) // sleap-io says what is wrong with the file.
		step.Doubt = p.doubtOfTracking(step)
	}
	install := x.site.Install
	e := &execution{
		Plan:     &Plan{Program: install.Program, Python: install.Python, Local: p.Local, Track: &room.TrackSpec{Export: x.formats}},
		Setting:  task.Setting{Dir: x.site.Dir, Env: x.env, Reporter: discardReports{}},
		scratch:  x.scratch,
		resident: &x.resident,
		step:     step,
	}
	if !e.lacksExports(step) {
		return step, nil
	}
	ctx, cancel := context.WithTimeout(ctx, relinkTimeout)
	defer cancel()
	switch outcome := e.export(ctx, e.wantedExports()); {
	case outcome.State == room.Succeeded:
		return e.step, nil
	case ctx.Err() != nil:
		return e.step, room.Errorf(room.CodeFailed, "sleap-io did not export %s in %s", predictionsOf(step), relinkTimeout)
	default:
		return e.step, room.Errorf(room.CodeFailed, "%s", outcome.Reason)
	}
}

// Close ends the exporter's Python.
func (x *Exporter) Close() {
	x.resident.Close()
	_ = os.RemoveAll(x.scratch)
}
