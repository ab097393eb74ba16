package main

import (
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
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
	// The rate is that of the last one or two rateWindows, so skipped and resumed bytes soon stop counting.
	rateWindow = 3 * time.Second
)

// transferBar shows one transfer on stderr.
type transferBar struct {
	label    string
	terminal bool
	start    time.Time

	// drawing guards the fields down to idle, and mu those after it.
	drawing  sync.Mutex
	progress *mpb.Progress
	bar      *mpb.Bar
	shown    time.Time
	closed   bool
	// idle redraws while no bytes move.
	idle *time.Timer

	mu           sync.Mutex
	done, total  int64
	checking     bool
	older, newer rateSample // the rate is counted from the older
}

type rateSample struct {
	at   time.Time
	done int64
}

func newTransferBar(c *cli.Context, label string) *transferBar {
	now := time.Now()
	return &transferBar{
		label:    safetext.Clip(safetext.Line(label), 40),
		terminal: isTerminal(os.Stderr) && !c.Bool("json"),
		start:    now,
		shown:    now,
		older:    rateSample{at: now},
		newer:    rateSample{at: now},
	}
}

// options makes a transfer report to the bar.
func (b *transferBar) options() transfer.Options {
	return transfer.Options{OnProgress: b.update, OnChecking: b.setChecking, Memory: filepath.Join(config.StateDir(), "transfers")}
}

func (b *transferBar) status() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	text := humanize.Bytes(uint64(b.done)) + " of " + humanize.Bytes(uint64(b.total))
	if b.checking {
		return "checking what is already there, " + text
	}
	if now := time.Now(); now.Sub(b.newer.at) >= rateWindow {
		b.older = b.newer
		b.newer = rateSample{now, b.done}
	}
	rate := max(0, float64(b.done-b.older.done)/time.Since(b.older.at).Seconds())
	text += ", " + humanize.Bytes(uint64(rate)) + "/s"
	if rate < 1 {
		return text
	}
	left := time.Duration(float64(b.total-b.done)/rate) * time.Second
	return text + ", " + left.String() + " left"
}

// setChecking starts the rate anew, since what was only checked has not crossed the network.
func (b *transferBar) setChecking(checking bool) {
	b.mu.Lock()
	b.checking = checking
	b.newer = rateSample{time.Now(), b.done}
	b.older = b.newer
	b.mu.Unlock()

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
	b.mu.Lock()
	b.done, b.total = done, total
	b.mu.Unlock()
	b.draw()
}

func (b *transferBar) draw() {
	b.mu.Lock()
	done, total := b.done, b.total
	b.mu.Unlock()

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
			mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return b.status() })))
		b.bar.SetTotal(total, false)
		b.bar.SetCurrent(done)
	case !b.terminal && time.Since(b.shown) >= plainProgressEvery:
		b.shown = time.Now()
		notef("%s: %s", b.label, b.status())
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
