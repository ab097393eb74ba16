package tui

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// statusAnswer is the latest word of the worker under the cursor.
type statusAnswer struct {
	from   *source
	status client.WorkerStatus
	err    error
}

// pollStatus asks the worker under the cursor while the Workers tab is open, until ctx ends.
func (u *UI) pollStatus(ctx context.Context, s *session) {
	var last *source
	var asked time.Time
	for {
		select {
		case <-time.After(frameGap):
		case <-ctx.Done():
			return
		}
		u.mu.Lock()
		from := u.sourceUnderCursor(s)
		u.mu.Unlock()
		if from == nil || (from == last && time.Since(asked) < pollInterval) {
			continue
		}
		last = from
		asked = time.Now()
		asking, cancel := context.WithTimeout(ctx, 2*pollInterval)
		status, err := from.client.WorkerStatus(asking)
		cancel()
		u.apply(ctx, func() { s.shown = statusAnswer{from: from, status: status, err: err} })
	}
}

// sourceUnderCursor is nil on other tabs, and for a worker that is not followed. The caller holds the lock.
func (u *UI) sourceUnderCursor(s *session) *source {
	if u.tab != workersTab || u.workerCursor >= len(u.workers) {
		return nil
	}
	i := slices.IndexFunc(s.list.sources, func(from *source) bool { return from.name == u.workers[u.workerCursor].Name })
	if i < 0 {
		return nil
	}
	return s.list.sources[i]
}

func (u *UI) drawStatus(height int) []string {
	shown := u.session.shown
	switch from := u.sourceUnderCursor(u.session); {
	case from == nil:
		return placeholder("Connect to this worker to see its GPUs and its queue.")
	case from != shown.from:
		return placeholder("Asking…")
	case shown.err != nil:
		return placeholder("The worker has not told its status: " + shown.err.Error())
	}
	var tables [][]string
	for _, rows := range joblist.StatusTables(shown.status) {
		tables = append(tables, drawColumns(rows))
	}
	lines := []string{rule(paint(bold, joblist.StatusTitle(shown.status)), u.width)}
	shorten(tables, height-len(tables))
	for _, table := range tables {
		lines = append(append(lines, table...), "")
	}
	return lines
}

// shorten cuts the longest tables until all have no more than so many lines, or only their headings and a mark.
func shorten(tables [][]string, lines int) {
	for len(tables) > 0 {
		longest, total := 0, 0
		for i, table := range tables {
			total += len(table)
			if len(table) > len(tables[longest]) {
				longest = i
			}
		}
		if total <= lines || len(tables[longest]) <= 2 {
			return
		}
		tables[longest] = append(tables[longest][:len(tables[longest])-2], paint(faint, " …"))
	}
}

// drawColumns makes each column as wide as its cells. The first row has the headings.
func drawColumns(rows [][]string) (lines []string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], ansi.StringWidth(safetext.Line(cell)))
		}
	}
	style := faint
	for _, row := range rows {
		var cells []string
		for i, cell := range row {
			cells = append(cells, fitWidth(safetext.Line(cell), widths[i]))
		}
		lines = append(lines, paint(style, " "+strings.TrimRight(strings.Join(cells, "  "), " ")))
		style = plain
	}
	return lines
}
