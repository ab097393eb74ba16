package nn

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// rhythm learns how often one run of sleap-nn reports, and so how long a silence is too long.
type rhythm struct {
	// first is the time of the first report of work, and last that of the latest sign of life.
	began, first, last time.Time
	longestPause       time.Duration
	// working is false while sleap-nn loads, and while it evaluates or saves. It then
	// reports nothing, and its output is the only sign of life.
	working bool
	// inFirstEpoch says that no validation, which reports nothing either, has been timed yet.
	inFirstEpoch bool
	// stopUnanswered says that there has been no sign of life since a stop.
	stopUnanswered bool
}

func (r *rhythm) noteReport(p room.Progress, now time.Time) {
	if r.working {
		r.longestPause = max(r.longestPause, now.Sub(r.last))
	}
	r.noteLife(now)
	switch {
	case p.Event == sleap.TrainEnd, p.TotalFrames > 0 && p.Frames >= p.TotalFrames:
		r.working = false
	case p.Event == room.EpochEnd:
		r.inFirstEpoch = false
	case p.Event == sleap.BatchEnd, p.Frames > 0:
		r.working = true
		if r.first.IsZero() {
			r.first = now
			r.inFirstEpoch = p.Event == sleap.BatchEnd
		}
	}
}

func (r *rhythm) noteOutput(now time.Time) {
	if !r.working {
		r.noteLife(now)
	}
}

func (r *rhythm) noteLife(now time.Time) {
	r.last = now
	r.stopUnanswered = false
}

// noteStop passes over a stop in the first epoch, unless the stall was already shown. The validation
// that follows such a stop may take any time, and only after it is there a checkpoint.
func (r *rhythm) noteStop(now time.Time) {
	r.stopUnanswered = !r.inFirstEpoch || r.stall(now) != nil
}

func (r *rhythm) patience() time.Duration {
	switch {
	case !r.working:
		return unpacedStall
	case r.longestPause == 0:
		return max(shortestStall, stallFactor*r.first.Sub(r.began))
	case r.inFirstEpoch:
		return max(shortestStall, stallFactor*r.longestPause, r.last.Sub(r.first))
	}
	return max(shortestStall, stallFactor*r.longestPause)
}

// stall is nil while the silence is within the run's own pace.
func (r *rhythm) stall(now time.Time) *room.Stall {
	quiet := now.Sub(r.last)
	if quiet < r.patience() {
		return nil
	}
	stall := &room.Stall{Seconds: quiet.Round(time.Second).Seconds()}
	if r.working {
		stall.LongestPause = r.longestPause.Seconds()
	}
	return stall
}

// watchdog tells everybody when a step makes no progress.
type watchdog struct {
	to    task.Reporter
	index int
	step  room.Step

	mu     sync.Mutex
	rhythm rhythm
}

func (e *execution) newWatchdog() *watchdog {
	now := time.Now()
	return &watchdog{to: e.Reporter, index: e.index, step: e.step, rhythm: rhythm{began: now, last: now}}
}

// progress passes a report on.
func (w *watchdog) progress(p room.Progress) {
	w.mu.Lock()
	w.rhythm.noteReport(p, time.Now())
	w.mu.Unlock()
	w.to.Progress(p)
}

// Write takes note of output.
func (w *watchdog) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.rhythm.noteOutput(time.Now())
	return len(data), nil
}

// noteStop is for a stop that the trainer must be alive to obey.
func (w *watchdog) noteStop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.rhythm.noteStop(time.Now())
}

func (w *watchdog) look() (stall *room.Stall, stopUnanswered bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.rhythm.stall(time.Now()), w.rhythm.stopUnanswered
}

// runGuarded is [execution.runWatched] for sleap-nn under a watchdog. frozen is set if it was ended for ignoring a stop.
func (e *execution) runGuarded(
	ctx context.Context, w *watchdog, cmd proc.Command, keys []string,
) (outcome task.Outcome, frozen *room.Stall) {
	cmd.Stdout = io.MultiWriter(cmd.Stdout, w)
	cmd.Stderr = io.MultiWriter(cmd.Stderr, w)
	running, end := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		frozen = w.watch(running)
		end()
	})
	outcome = e.runWatched(running, cmd, "sleap-nn", keys)
	end()
	watching.Wait()
	if ctx.Err() != nil || outcome.State != room.Interrupted {
		return outcome, nil
	}
	return outcome, frozen
}

// watch returns nil when ctx ends, or the stall during which a stop has gone unanswered.
func (w *watchdog) watch(ctx context.Context) *room.Stall {
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	var ignoredSince time.Time
	// warned is the length of the stall when the log last told of it.
	var warned float64
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-tick.C:
		}
		stall, stopUnanswered := w.look()
		w.announce(stall)
		switch {
		case stall == nil && warned > 0:
			w.say("sleap-nn is making progress again")
			warned = 0
		case stall != nil && (warned == 0 || stall.Seconds > 2*warned):
			w.say(fmt.Sprintf("warning: %v. sleap-nn may be frozen; `sleap-rtc stop` ends it even so", stall))
			warned = max(stall.Seconds, 1)
		}
		switch {
		case stall == nil || !stopUnanswered:
			ignoredSince = time.Time{}
		case ignoredSince.IsZero():
			ignoredSince = time.Now()
		case time.Since(ignoredSince) >= stopPatience:
			return stall
		}
	}
}

// announce reports the step when a stall begins or ends, and when it has grown by a minute.
func (w *watchdog) announce(stall *room.Stall) {
	before := w.step.Stall
	if stall == before || (stall != nil && before != nil && int(stall.Seconds/60) == int(before.Seconds/60)) {
		return
	}
	w.step.Stall = stall
	w.to.Step(w.index, w.step)
}

func (w *watchdog) say(text string) { w.to.Output(room.Stderr, []byte("sleap-rtc: "+text+"\n")) }
