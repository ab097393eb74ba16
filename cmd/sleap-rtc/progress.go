package main

import (
	"os"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

const (
	// barDelay spares a quick transfer its bar.
	barDelay = 300 * time.Millisecond
	// plainProgressEvery spaces the lines that stand in for a bar without a terminal.
	plainProgressEvery = 5 * time.Second
	// rateWindow keeps skipped and resumed bytes from flattering the rate for long.
	rateWindow = 3 * time.Second
)

// transferBar shows one transfer on stderr. Its methods have one caller at a time.
type transferBar struct {
	label        string
	terminal     bool
	start, shown time.Time
	progress     *mpb.Progress
	bar          *mpb.Bar
	marks        [2]mark // the rate is counted from the older
}

type mark struct {
	at   time.Time
	done int64
}

func newTransferBar(c *cli.Context, label string) *transferBar {
	now := time.Now()
	return &transferBar{
		label: safetext.Clip(safetext.Line(label), 40), terminal: isTerminal(os.Stderr) && !c.Bool("json"),
		start: now, shown: now, marks: [2]mark{{at: now}, {at: now}},
	}
}

func (b *transferBar) status(done, total int64) string {
	if now := time.Now(); now.Sub(b.marks[1].at) >= rateWindow {
		b.marks = [2]mark{b.marks[1], {now, done}}
	}
	rate := max(0, float64(done-b.marks[0].done)/time.Since(b.marks[0].at).Seconds())
	text := humanize.Bytes(uint64(done)) + " of " + humanize.Bytes(uint64(total)) + ", " + humanize.Bytes(uint64(rate)) + "/s"
	if rate < 1 {
		return text
	}
	return text + ", " + (time.Duration(float64(total-done)/rate) * time.Second).String() + " left"
}

func (b *transferBar) update(done, total int64) {
	switch {
	case b.bar != nil:
		b.bar.SetCurrent(done)
	case b.terminal && time.Since(b.start) >= barDelay:
		b.progress = mpb.New(mpb.WithOutput(os.Stderr))
		b.bar = b.progress.AddBar(total, mpb.BarRemoveOnComplete(), mpb.PrependDecorators(decor.Name(b.label)),
			mpb.AppendDecorators(decor.Any(func(s decor.Statistics) string { return b.status(s.Current, s.Total) })))
		b.bar.SetCurrent(done)
	case !b.terminal && time.Since(b.shown) >= plainProgressEvery:
		b.shown = time.Now()
		notef("%s: %s", b.label, b.status(done, total))
	}
}

func (b *transferBar) close() {
	if b.bar != nil {
		b.bar.Abort(true)
		b.progress.Wait()
		b.bar = nil
	}
}
