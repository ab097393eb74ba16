package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"charm.land/lipgloss/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (u *UI) drawJobs(height int) []string {
	s := u.session
	u.ensureSelection(s)
	at := s.selected()
	switch {
	case at < 0 && (s.list.query.Words != "" || s.list.batch != nil):
		return append(u.listTitle(), placeholder("No job matches.")...)
	case at < 0:
		return append(u.listTitle(), placeholder("No jobs yet. Start one with `sleap-rtc train`, `track` or `run`.")...)
	}
	job, v := s.list.rows()[at], s.job
	if v.zoomed {
		return v.drawLog(job, u.width, height)
	}
	lines := append(u.listTitle(), u.jobTable(at).draw(u.width, max(2, height/3))...)
	height -= len(lines)

	epochs := v.lastModel()
	switch {
	case len(epochs) == 0 || height < 6:
		return append(lines, v.drawLog(job, u.width, height)...)
	case u.width < wideWidth:
		plotHeight := height/2 + 1
		return slices.Concat(lines, plot(epochs, u.width, plotHeight), v.drawLog(job, u.width, height-plotHeight))
	}
	half := u.width / 2
	log := fitHeight(v.drawLog(job, u.width-half-1, height), height)
	for i, line := range plot(epochs, half, height) {
		lines = append(lines, fitWidth(line, half)+" "+log[i])
	}
	return lines
}

// listTitle is a line that says how the list was narrowed, or nothing if it was not.
func (u *UI) listTitle() []string {
	l := &u.session.list
	var parts []string
	if l.batch != nil {
		parts = append(parts, "videos of "+l.batch.id)
	}
	if l.query.Words != "" {
		parts = append(parts, "filter: "+l.query.Words)
	}
	if l.query.Order != "" && l.query.Order != joblist.Newest {
		parts = append(parts, "by "+string(l.query.Order))
	}
	var missing []string
	for _, w := range u.workers {
		if !slices.ContainsFunc(l.sources, func(from *source) bool { return from.name == w.Name }) {
			missing = append(missing, w.Name)
		}
	}
	if len(missing) > 0 {
		parts = append(parts, "not connected to "+strings.Join(missing, ", "))
	}
	if len(parts) == 0 {
		return nil
	}
	return []string{paint(accent, " "+strings.Join(parts, " · "))}
}

func (u *UI) jobTable(at int) table {
	l := &u.session.list
	rows := l.rows()
	t := table{
		headings: []string{"JOB", "STATE", "PROGRESS"},
		widths:   []int{12, 11, 14},
		rows:     len(rows),
		cursor:   at,
	}
	if l.batch != nil {
		t.widths[0] = 18
	}
	withWorker := len(l.sources) > 1
	if withWorker {
		t.headings = append(t.headings, "WORKER")
		t.widths = append(t.widths, 8)
	}
	withResult := u.width >= wideWidth
	if withResult {
		t.headings = append(t.headings, "RESULT")
		t.widths = append(t.widths, 24)
	}
	t.headings = append(t.headings, "WHAT")
	t.row = func(i int) ([]string, lipgloss.Style) {
		j := rows[i]
		cells := []string{j.ID, string(j.State), cmp.Or(progress(j.Job), j.Best())}
		if withWorker {
			cells = append(cells, j.Worker)
		}
		if withResult {
			cells = append(cells, cmp.Or(j.Warning(), j.Evaluation(), j.Found()))
		}
		what := joinNonEmpty(j.RunName, j.Differs(), cmp.Or(j.Name, j.Summary))
		style := stateStyle(j.State)
		if j.State == room.Succeeded && j.Doubtful() {
			cells[1], style = "succeeded?", warn
		}
		if stall := j.Stall(); stall != nil {
			cells[1], style = "running?", warn
			what = joinNonEmpty(stall.Brief(), what)
		} else if j.Batch != nil && j.Batch.Stalled > 0 {
			cells[1], style = "running?", warn
			what = joinNonEmpty(fmt.Sprintf("%d with no progress", j.Batch.Stalled), what)
		}
		return append(cells, what), style
	}
	return t
}

func joinNonEmpty(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

func (u *UI) jobKeys() string {
	s := u.session
	var batch, end string
	if s.list.batch != nil {
		batch = "← back"
	}
	u.ensureSelection(s)
	if at := s.selected(); at >= 0 {
		job := s.list.rows()[at]
		if job.Batch != nil {
			batch = "→ videos"
		}
		if !job.State.Ended() && !s.list.sourceOf(job).readOnly {
			end = "s stop · c cancel"
		}
	}
	return joinNonEmpty("↑↓ job", batch, "enter full log", "/ filter", "o order", end)
}

func stateStyle(state room.JobState) lipgloss.Style {
	switch {
	case state == room.Running:
		return good
	case state == room.Failed || state == room.Interrupted:
		return bad
	case state.Ended():
		return plain
	}
	return warn
}

func progress(job room.Job) string {
	switch p := job.Progress; {
	case job.Batch != nil:
		return fmt.Sprintf("%d/%d videos", job.Batch.Succeeded, job.Batch.Total)
	case job.ExitCode != nil && *job.ExitCode != 0:
		return fmt.Sprintf("exit code %d", *job.ExitCode)
	case p == nil || job.State.Ended():
		return ""
	case p.TotalFrames > 0:
		return fmt.Sprintf("%d%% of frames", 100*p.Frames/p.TotalFrames)
	case p.Epochs > 0:
		return fmt.Sprintf("epoch %d/%d", p.Epoch+1, p.Epochs)
	default:
		return fmt.Sprintf("epoch %d", p.Epoch+1)
	}
}

func (v *jobView) drawLog(job joblist.Row, width, height int) []string {
	title := paint(bold, "log of "+job.ID)
	if v.scrolledUp > 0 {
		title += paint(warn, " (scrolled; End follows)")
	}
	lines := []string{rule(title, width)}
	if best := job.Best(); best != "" {
		lines = append(lines, paint(accent, joinNonEmpty("best validation loss "+best, job.Evaluation())))
	}
	if numbers := job.Numbers(); numbers != nil {
		lines = append(lines, paint(accent, numbers.String()))
	}
	if stall := job.Stall(); stall != nil {
		lines = append(lines, paint(warn, stall.String()))
	}
	for _, doubt := range job.Doubts() {
		lines = append(lines, paint(warn, doubt.Text), paint(warn, doubt.Hint))
	}
	for _, remark := range []string{job.Reason, job.Hint} {
		if remark != "" {
			lines = append(lines, paint(stateStyle(job.State), remark))
		}
	}
	log, space := v.log(), max(0, height-len(lines))
	end := min(len(log), max(space, len(log)-v.scrolledUp))
	for _, line := range log[max(0, end-space):end] {
		lines = append(lines, paint(plain, line))
	}
	if len(log) == 0 {
		lines = append(lines, paint(faint, "No output."))
	}
	return lines
}
