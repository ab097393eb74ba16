package tui

import (
	"strings"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// The terminal's own colours suit both light and dark themes.
var (
	plain        = lipgloss.NewStyle()
	bold         = plain.Bold(true)
	faint        = plain.Faint(true)
	chosen       = plain.Reverse(true)
	good         = plain.Foreground(lipgloss.Green)
	warn         = plain.Foreground(lipgloss.Yellow)
	bad          = plain.Foreground(lipgloss.Red)
	accent       = plain.Foreground(lipgloss.Cyan)
	secondAccent = plain.Foreground(lipgloss.Magenta)
)

// paint is the only way by which text gets on the screen, so none of a peer's can
// act on the terminal.
func paint(style lipgloss.Style, text string) string {
	return style.Render(safetext.Line(strings.ReplaceAll(text, "\t", "    ")))
}

// fitWidth cuts or pads a painted line to a width.
func fitWidth(line string, width int) string {
	line = ansi.Truncate(line, width, "…")
	return line + strings.Repeat(" ", max(0, width-ansi.StringWidth(line)))
}

// fitHeight cuts or pads lines to a height.
func fitHeight(lines []string, height int) []string {
	return append(lines, make([]string, max(0, height-len(lines)))...)[:max(0, height)]
}

// rule is a title on a line across the width.
func rule(title string, width int) string {
	line := paint(faint, "── ") + title + " "
	return fitWidth(line+paint(faint, strings.Repeat("─", max(0, width-ansi.StringWidth(line)))), width)
}

// table is a list with a cursor. Its last column takes the rest of the width.
type table struct {
	headings []string
	widths   []int
	rows     int
	cursor   int
	row      func(i int) (cells []string, style lipgloss.Style)
}

func (t table) draw(width, height int) []string {
	line := func(mark string, cells []string) string {
		for i, w := range t.widths {
			cells[i] = fitWidth(safetext.Line(cells[i]), w)
		}
		return mark + strings.Join(cells, " ")
	}
	lines := []string{paint(faint, line(" ", t.headings))}
	first := max(0, min(t.cursor-(height-1)/2, t.rows-(height-1)))
	for i := first; i < t.rows && len(lines) < height; i++ {
		cells, style := t.row(i)
		if i == t.cursor {
			lines = append(lines, paint(chosen, fitWidth(safetext.Line(line("›", cells)), width)))
		} else {
			lines = append(lines, paint(style, line(" ", cells)))
		}
	}
	return lines
}
