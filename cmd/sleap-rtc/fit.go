package main

import (
	"os"
	"slices"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// narrowestCell is what fitTable leaves of a column that it cuts.
const narrowestCell = 16

// terminalSize is that of stdout, and 0 by 0 if it is no terminal.
func terminalSize() (width, height int) {
	width, height, err := term.GetSize(int(os.Stdout.Fd()))
	if err != nil {
		return 0, 0
	}
	return width, height
}

// fitTable makes each row fit one line. It cuts the cells under the headings cuttable,
// and leaves out as many of the columns droppable, in that order, as it must. It returns their headings.
func fitTable(rows [][]string, width int, cuttable, droppable []string) (dropped []string) {
	const gap = 2
	widths := map[string]int{}
	for _, row := range rows {
		for i, heading := range rows[0] {
			row[i] = safetext.Line(row[i])
			widths[heading] = max(widths[heading], ansi.StringWidth(row[i]))
		}
	}
	excess := -gap - width
	for _, w := range widths {
		excess += w + gap
	}
	spare := func(heading string) int {
		if !slices.Contains(cuttable, heading) {
			return 0
		}
		return max(widths[heading]-narrowestCell, 0)
	}
	allSpare := 0
	for _, heading := range cuttable {
		allSpare += spare(heading)
	}
	for _, heading := range droppable {
		at := slices.Index(rows[0], heading)
		if at < 0 || excess <= allSpare {
			continue
		}
		excess -= widths[heading] + gap
		allSpare -= spare(heading)
		dropped = append(dropped, heading)
		for i := range rows {
			rows[i] = slices.Delete(rows[i], at, at+1)
		}
	}
	for _, heading := range cuttable {
		at := slices.Index(rows[0], heading)
		cut := min(spare(heading), excess)
		if at < 0 || cut <= 0 {
			continue
		}
		excess -= cut
		for _, row := range rows {
			row[at] = cutCell(heading, row[at], widths[heading]-cut)
		}
	}
	return dropped
}

// cutCell takes the end off a cell, but the middle out of a run's name: those of a sweep differ only at their ends.
func cutCell(heading, cell string, width int) string {
	excess := ansi.StringWidth(cell) - width
	if heading != "RUN" || excess <= 0 {
		return ansi.Truncate(cell, width, "…")
	}
	start := ansi.Truncate(cell, width/4, "") + "…"
	return ansi.Truncate(start+ansi.TruncateLeft(cell, excess+ansi.StringWidth(start), ""), width, "")
}
