package tui

import (
	"fmt"

	"charm.land/lipgloss/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

func (u *UI) drawJobs(height int) []string {
	s := u.session
	at := s.selected()
	if at < 0 {
		return empty("No jobs yet. Start one with `sleap-rtc client train`, `track` or `run`.")
	}
	job, v := s.jobs[at], s.job
	if v.zoomed {
		return v.drawLog(job, u.width, height)
	}
	lines := table{[]string{"JOB", "STATE", "PROGRESS", "WHAT"}, []int{12, 11, 14}, len(s.jobs), at, func(i int) ([]string, lipgloss.Style) {
		j := s.jobs[i]
		return []string{j.ID, string(j.State), progress(j), j.Summary}, stateStyle(j.State)
	}}.draw(u.width, max(2, height/4))
	height -= len(lines)

	epochs := v.lastModel()
	switch {
	case len(epochs) == 0 || height < 6:
		return append(lines, v.drawLog(job, u.width, height)...)
	case u.width < wideWidth:
		return append(append(lines, plot(epochs, u.width, height/2+1)...), v.drawLog(job, u.width, height-height/2-1)...)
	}
	half := u.width / 2
	log := fill(v.drawLog(job, u.width-half-1, height), height)
	for i, line := range plot(epochs, half, height) {
		lines = append(lines, fit(line, half)+" "+log[i])
	}
	return lines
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

func (v *jobView) drawLog(job room.Job, width, height int) []string {
	title := paint(bold, "log of "+job.ID)
	if v.back > 0 {
		title += paint(warn, " (scrolled; End follows)")
	}
	lines := []string{rule(title, width)}
	for _, remark := range []string{job.Reason, job.Hint} {
		if remark != "" {
			lines = append(lines, paint(stateStyle(job.State), remark))
		}
	}
	log, space := v.log(), max(0, height-len(lines))
	end := min(len(log), max(space, len(log)-v.back))
	for _, line := range log[max(0, end-space):end] {
		lines = append(lines, paint(plain, line))
	}
	if len(log) == 0 {
		lines = append(lines, paint(faint, "No output."))
	}
	return lines
}
