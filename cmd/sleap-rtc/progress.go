package main

import (
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/urfave/cli/v2"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/sleap-rtc/sleap-rtc/internal/client/transfer"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
)

const (
	// barDelay passes before a bar is drawn, so that a quick transfer has none.
	barDelay = 300 * time.Millisecond
	// plainProgressEvery spaces the lines that stand in for a bar without a terminal.
	plainProgressEvery = 5 * time.Second
)

// transferBar shows one transfer on stderr.
type transferBar struct {
	label    string
	terminal bool
	start    time.Time
	meter    *transfer.Meter

	// drawing guards the rest.
	drawing  sync.Mutex
	progress *mpb.Progress
	bar      *mpb.Bar
	shown    time.Time
	closed   bool
	// idle redraws while no bytes move.
	idle *time.Timer
}

func newTransferBar(c *cli.Context, label string) *transferBar {
	now := time.Now()
	return &transferBar{
		label:    safetext.Clip(safetext.Line(label), 40),
		terminal: isTerminal(os.Stderr) && !c.Bool("json"),
		start:    now,
		shown:    now,
		meter:    transfer.NewMeter(),
	}
}

// options makes a transfer report to the bar.
func (b *transferBar) options() transfer.Options {
	return transfer.Options{OnProgress: b.update, OnChecking: b.setChecking, Memory: transferMemory()}
}

func transferMemory() string { return filepath.Join(config.StateDir(), "transfers") }

func (b *transferBar) setChecking(checking bool) {
	b.meter.SetChecking(checking)
	b.drawing.Lock()
	defer b.drawing.Unlock()
	if checking && b.idle == nil {
		b.idle = time.AfterFunc(barDelay, b.drawWhileIdle)
	}
}

func (b *transferBar) drawWhileIdle() {
	b.draw()
	b.drawing.Lock()
	defer b.drawing.Unlock()
	if !b.closed {
		b.idle.Reset(barDelay)
	}
}

func (b *transferBar) update(done, total int64) {
	b.meter.Update(done, total)
	b.draw()
}

func (b *transferBar) draw() {
	done, total := b.meter.Bytes()
	b.drawing.Lock()
	defer b.drawing.Unlock()
	switch {
	case b.closed:
	case b.bar != nil:
		b.bar.SetCurrent(done)
	case b.terminal && time.Since(b.start) >= barDelay:
		b.progress = mpb.New(mpb.WithOutput(os.Stderr))
		// A total that is set afterwards does not end the bar, which stays while the worker finishes.
		b.bar = b.progress.AddBar(0,
			mpb.PrependDecorators(decor.Name(b.label)),
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return b.meter.Status() })))
		b.bar.SetTotal(total, false)
		b.bar.SetCurrent(done)
	case !b.terminal && time.Since(b.shown) >= plainProgressEvery:
		b.shown = time.Now()
		notef("%s: %s", b.label, b.meter.Status())
	}
}

func (b *transferBar) close() {
	b.drawing.Lock()
	defer b.drawing.Unlock()
	b.closed = true
	if b.bar != nil {
		b.bar.Abort(true)
		b.progress.Wait()
		b.bar = nil
	}
}
