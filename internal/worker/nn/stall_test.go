package nn

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

func TestAStallIsMeasuredAgainstTheRunsOwnPace(t *testing.T) {
	type report struct {
		after time.Duration
		room.Progress
	}
	batch := room.Progress{Event: sleap.BatchEnd}
	epoch := room.Progress{Event: room.EpochEnd}
	frames := func(done int64) room.Progress { return room.Progress{Frames: done, TotalFrames: 100} }
	const s, m = time.Second, time.Minute
	for name, c := range map[string]struct {
		reports  []report
		patience time.Duration
	}{
		"loading":              {nil, 10 * m},
		"quick epochs":         {[]report{{5 * m, batch}, {s, batch}, {2 * s, epoch}}, m},
		"slow validation":      {[]report{{s, batch}, {s, batch}, {4 * m, epoch}, {s, batch}}, 12 * m},
		"the first validation": {[]report{{s, batch}, {m, batch}, {m, batch}, {m, batch}, {m, batch}}, 4 * m},
		"evaluating":           {[]report{{s, batch}, {s, room.Progress{Event: sleap.TrainEnd}}}, 10 * m},
		"one slow report":      {[]report{{2 * m, frames(4)}}, 6 * m},
		"quick frames":         {[]report{{2 * m, frames(4)}, {s, frames(8)}}, m},
		"saving":               {[]report{{s, frames(4)}, {s, frames(100)}}, 10 * m},
	} {
		now := time.Now()
		r := rhythm{began: now, last: now}
		for _, report := range c.reports {
			now = now.Add(report.after)
			r.noteReport(report.Progress, now)
		}
		early, stall := r.stall(now.Add(c.patience-s)), r.stall(now.Add(c.patience))
		if early != nil || stall == nil || stall.Seconds != c.patience.Seconds() {
			t.Errorf("%s: want a stall after just %v; a second before there is %v, and then %v", name, c.patience, early, stall)
		}
		// Output is a sign of life only where no reports are due.
		r.noteOutput(now.Add(s))
		if excused := r.stall(now.Add(c.patience)) == nil; excused != (c.patience == unpacedStall) {
			t.Errorf("%s: output ends the silence: %v", name, excused)
		}
	}
}

func TestOnlyAStopThatWasIgnoredLeadsToForce(t *testing.T) {
	now := time.Now()
	r := rhythm{began: now, last: now}
	r.noteReport(room.Progress{Event: sleap.BatchEnd}, now)
	r.noteStop(now)
	if r.stopUnanswered {
		t.Error("a slow first validation would be ended before its checkpoint")
	}
	r.noteStop(now.Add(time.Hour))
	if !r.stopUnanswered {
		t.Error("a stop during a stall does not count")
	}
	r.noteReport(room.Progress{Event: room.EpochEnd}, now)
	r.noteStop(now)
	if !r.stopUnanswered {
		t.Error("a stop just before a stall shows does not count")
	}
	r.noteReport(room.Progress{Event: sleap.TrainEnd}, now)
	if r.stopUnanswered {
		t.Error("a slow evaluation after a stop would be ended")
	}
}

// stopper asks for a stop once a step has stalled after an epoch.
type stopper struct {
	stops chan struct{}

	mu      sync.Mutex
	trained bool
	log     strings.Builder
	steps   [2]room.Step
}

func (s *stopper) Output(_ string, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.log.Write(data)
}

func (s *stopper) Progress(p room.Progress) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trained = s.trained || p.Event == room.EpochEnd
}

func (s *stopper) Step(index int, step room.Step) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.steps[index] = step
	if index == 0 && step.Stall != nil && s.trained {
		task.Offer(s.stops)
	}
}

func TestStopEndsAFrozenTrainerAndKeepsItsCheckpoint(t *testing.T) {
	t.Cleanup(testenv.Lower(t, &shortestStall, time.Minute, 200*time.Millisecond))
	t.Cleanup(testenv.Lower(t, &stopPatience, 30*time.Second, 50*time.Millisecond))
	t.Cleanup(testenv.Lower(t, &watchEvery, time.Second, 10*time.Millisecond))
	const config = "model_config: {head_configs: {centroid: {}}}\n"
	p := &Plan{
		Program: testenv.Build(t, "testdata/sleap-nn"),
		Results: t.TempDir(),
		Runs:    []string{"frozen", "next"},
		Train:   &room.TrainSpec{Configs: []room.TrainConfig{{Content: config + "stand_in: {freeze: true}"}, {Content: config}}},
	}
	heard := &stopper{stops: make(chan struct{}, 1)}
	outcome := p.Execute(t.Context(), task.Setting{Env: os.Environ(), Stops: heard.stops, Reporter: heard}, t.TempDir(), nil)

	if outcome.State != room.Stopped || !strings.Contains(outcome.Reason, "did not answer the stop") {
		t.Errorf("want it stopped by force, got %+v", outcome)
	}
	frozen, next := heard.steps[0], heard.steps[1]
	if frozen.State != room.Stopped || !frozen.Checkpoint || frozen.Stall != nil || next.State != room.Succeeded {
		t.Errorf("want the first model kept and the second trained, got %+v", heard.steps)
	}
	if _, err := os.Stat(filepath.Join(frozen.Result, sleap.LastCheckpoint)); err != nil {
		t.Errorf("want a checkpoint to go on from: %v", err)
	}
	if !strings.Contains(heard.log.String(), "warning: no progress for") {
		t.Errorf("want a warning in the log, got %s", &heard.log)
	}
}
