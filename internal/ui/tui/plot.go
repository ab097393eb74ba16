package tui

import (
	"fmt"
	"math"
	"strings"

	"charm.land/lipgloss/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/client/joblist"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const axisWidth = 9

// canvas draws with braille characters, each of which has 2×4 dots.
type canvas struct {
	width, height int
	dots          []rune
	styles        []lipgloss.Style
}

// dotBits has the bit of each dot of a braille character, by row and column.
var dotBits = [4][2]rune{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

// blankBraille is the character with no dot.
const blankBraille = '\u2800'

func (c *canvas) set(x, y int, style lipgloss.Style) {
	cell := y/4*c.width + x/2
	c.dots[cell] |= dotBits[y%4][x%2]
	c.styles[cell] = style
}

// curve joins values from 0 to 1 that are spread over the width. NaN leaves a break.
func (c *canvas) curve(values []float64, style lipgloss.Style) {
	at := func(i int) (x, y float64) {
		x = float64(i) / float64(max(1, len(values)-1)) * float64(2*c.width-1)
		y = (1 - values[i]) * float64(4*c.height-1)
		return x, y
	}
	for i, value := range values {
		if math.IsNaN(value) {
			continue
		}
		x, y := at(i)
		fromX, fromY := x, y
		if i > 0 && !math.IsNaN(values[i-1]) {
			fromX, fromY = at(i - 1)
		}
		steps := math.Ceil(max(x-fromX, math.Abs(y-fromY), 1))
		for step := 0.0; step <= steps; step++ {
			dotX := math.Round(fromX + (x-fromX)*step/steps)
			dotY := math.Round(fromY + (y-fromY)*step/steps)
			c.set(int(dotX), int(dotY), style)
		}
	}
}

func (c *canvas) row(y int) string {
	var line strings.Builder
	for cell := y * c.width; cell < (y+1)*c.width; cell++ {
		if c.dots[cell] == 0 {
			line.WriteByte(' ')
		} else {
			line.WriteString(paint(c.styles[cell], string(blankBraille+c.dots[cell])))
		}
	}
	return line.String()
}

// axis is the range of the losses.
type axis struct{ low, high float64 }

func axisOf(epochs []room.Progress) axis {
	a := axis{math.Inf(1), math.Inf(-1)}
	for _, p := range epochs {
		for _, loss := range []*float64{p.Loss, p.ValLoss} {
			if loss != nil {
				a.low = min(a.low, *loss)
				a.high = max(a.high, *loss)
			}
		}
	}
	return a
}

func (a axis) logarithmic() bool { return joblist.WantsLogScale(a.low, a.high) }

// place returns a loss's height from 0 to 1, or NaN for none.
func (a axis) place(loss *float64) float64 {
	switch {
	case loss == nil:
		return math.NaN()
	case a.logarithmic():
		return (math.Log(*loss) - math.Log(a.low)) / (math.Log(a.high) - math.Log(a.low))
	case a.low == a.high:
		return 0.5
	}
	return (*loss - a.low) / (a.high - a.low)
}

// plot draws the training and validation loss of one model. It needs at least one
// epoch, and a height of at least 3.
func plot(epochs []room.Progress, width, height int) []string {
	a, last := axisOf(epochs), epochs[len(epochs)-1]
	c := &canvas{width: width - axisWidth - 1, height: height - 1}
	c.dots = make([]rune, c.width*c.height)
	c.styles = make([]lipgloss.Style, c.width*c.height)
	train := make([]float64, len(epochs))
	val := make([]float64, len(epochs))
	for i, p := range epochs {
		train[i] = a.place(p.Loss)
		val[i] = a.place(p.ValLoss)
	}
	c.curve(train, accent)
	c.curve(val, secondAccent)

	span := fmt.Sprintf("  epochs %d–%d %s", epochs[0].Epoch+1, last.Epoch+1, last.Model)
	title := paint(accent, "loss "+formatLoss(last.Loss)) + "  " + paint(secondAccent, "val "+formatLoss(last.ValLoss))
	title += paint(plain, strings.TrimRight(span, " "))
	if a.logarithmic() {
		title += paint(faint, " (log)")
	}
	lines := []string{rule(title, width)}
	labels := map[int]string{}
	if a.low <= a.high {
		labels[0] = formatLoss(&a.high)
		labels[c.height-1] = formatLoss(&a.low)
	}
	for y := range c.height {
		lines = append(lines, paint(faint, fmt.Sprintf("%*s│", axisWidth, labels[y]))+c.row(y))
	}
	return lines
}

func formatLoss(value *float64) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprintf("%.3g", *value)
}
