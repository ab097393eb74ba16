package nn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

// training is what is heard of one run of the trainer, and said to it.
type training struct {
	stop     chan struct{}
	watchdog *watchdog
	// frozen is set if the trainer was ended because it did not answer a stop.
	frozen *room.Stall

	mu       sync.Mutex
	pace     pace
	stopping bool
}

func (e *execution) train(ctx context.Context) task.Outcome {
	// sleap-nn would rename a run whose folder is in use, and not tell us.
	dir, err := reserve(e.Results, e.Runs[e.index], "", func(path string) error { return os.Mkdir(path, 0o777) })
	if err != nil {
		return cannotStart(err)
	}
	e.begin(dir)
	defer e.tidyRun(dir)
	e.models = append(e.models, dir)
	run, outcome := e.prepareRun(ctx, dir)
	if outcome.State != room.Succeeded {
		return outcome
	}
	t := &training{stop: make(chan struct{}), watchdog: e.newWatchdog(), pace: pace{epochs: run.Config.Epochs(e.Train)}}
	outcome = t.judge(ctx, e.supervise(ctx, t, run), dir)
	e.restoreSettings(dir, run.Config)
	e.step.Evaluation = readEvaluation(dir)
	e.step.Doubt = doubtOfModel(dir, e.step.Evaluation)
	// What was cut short in its evaluation is a finished model all the same.
	if outcome.State == room.Interrupted && t.pace.ended && stampOf(filepath.Join(dir, sleap.Checkpoint)) != "" {
		e.step.State = room.Succeeded
	}
	if outcome.State == room.Succeeded && !run.Config.KeepsLast(e.Train) {
		_ = os.Remove(filepath.Join(dir, sleap.LastCheckpoint)) // It would only double the download.
	}
	return outcome
}

// restoreSettings takes our settings out of a model's configs, before SLEAP can adopt them.
func (e *execution) restoreSettings(dir string, config sleap.Config) {
	own := config.OwnSettings(e.Train)
	for _, name := range sleap.ModelConfigs {
		if _, err := own.PutInto(filepath.Join(dir, name)); err != nil && !errors.Is(err, os.ErrNotExist) {
			e.warnf("the model's %s keeps the worker's folder and ports: %v", name, err)
		}
	}
}

// tidyRun notes whether there is a checkpoint, and removes a folder that sleap-nn never wrote to.
func (e *execution) tidyRun(dir string) {
	e.step.Checkpoint = stampOf(filepath.Join(dir, sleap.Checkpoint)) != ""
	if entries, _ := os.ReadDir(dir); len(entries) == 1 && entries[0].Name() == relinkedDir {
		_ = os.RemoveAll(filepath.Join(dir, relinkedDir))
	}
	// Remove takes only a folder that is empty.
	if os.Remove(dir) == nil {
		e.step.Result = ""
	}
}

func (e *execution) supervise(ctx context.Context, t *training, run sleap.Run) task.Outcome {
	index, model := e.index, e.step.Model
	events, err := bind(zmq4.Sub, subscribe(func(message []byte) {
		t.hear(message, func(p room.Progress) {
			p.Step, p.Model = index, model
			t.watchdog.progress(p)
		})
	}))
	if err != nil {
		return cannotStart(err)
	}
	defer events.close(drainTimeout)
	control, err := bind(zmq4.Pub, publishStop(t.stop))
	if err != nil {
		return cannotStart(err)
	}
	defer control.close(0)

	running, exited := context.WithCancel(ctx)
	var relaying sync.WaitGroup
	defer relaying.Wait()
	defer exited()
	relaying.Go(func() { t.relayStops(running, e.Stops) })

	run.PublishPort, run.ControllerPort = events.port(), control.port()
	cmd := e.command(sleap.TrainArgs(e.Train, run))
	cmd.Interrupt = nil // SIGINT can make sleap-nn delete the whole run.
	outcome, frozen := e.runGuarded(ctx, t.watchdog, cmd, run.Config.Secrets(e.Train))
	t.frozen = frozen
	return outcome
}

func (t *training) hear(message []byte, report func(room.Progress)) {
	p, ok := sleap.ParseEvent(message)
	if !ok {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	p, ok = t.pace.note(p, time.Now())
	if ok {
		report(p)
	}
}

// relayStops takes every stop while the trainer runs, so that a second one does
// not end the next model too.
func (t *training) relayStops(ctx context.Context, stops <-chan struct{}) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-stops:
		}
		t.watchdog.noteStop()
		t.mu.Lock()
		if !t.stopping && !t.pace.ended {
			t.stopping = true
			close(t.stop)
		}
		t.mu.Unlock()
	}
}

// judgeFrozen is for a trainer that was ended by signals after a stop. With a checkpoint, the stop has done what it promises.
func (t *training) judgeFrozen(ended task.Outcome, saved bool) task.Outcome {
	reason := "sleap-nn made " + t.frozen.Brief() + " and did not answer the stop, so it was ended"
	if !saved || t.pace.ended {
		return task.Outcome{State: room.Failed, ExitCode: ended.ExitCode, Reason: reason}
	}
	return task.Outcome{
		State:    room.Stopped,
		ExitCode: ended.ExitCode,
		Reason:   reason + "; its checkpoint is kept",
		Hint:     "`sleap-rtc retry JOB` goes on from there",
	}
}

// judge looks past the exit code. Lightning gives 0 after a SIGTERM from anyone,
// and sleap-nn can crash in its evaluation when the model is done.
func (t *training) judge(ctx context.Context, outcome task.Outcome, dir string) task.Outcome {
	saved := stampOf(filepath.Join(dir, sleap.Checkpoint)) != ""
	if t.frozen != nil {
		outcome = t.judgeFrozen(outcome, saved)
	}
	if outcome.State == room.Failed && t.pace.ended && saved {
		reason := fmt.Sprintf("%s was trained, but not evaluated: %s", filepath.Base(dir), outcome.Reason)
		outcome = succeeded
		outcome.Reason = reason
	}
	if outcome.State != room.Succeeded {
		return outcome
	}
	switch {
	case t.pace.heard && !t.pace.ended:
		task.AwaitShutdown(ctx)
		if ctx.Err() != nil {
			return task.CutShort(outcome.ExitCode)
		}
		outcome.State, outcome.Reason = room.Failed, "sleap-nn exited before the training ended, as it does on a signal"
		if saved {
			outcome.Hint = "go on from its checkpoint with --resume"
		}
	case !saved:
		outcome.State, outcome.Reason = room.Failed, "sleap-nn exited without writing "+sleap.Checkpoint
	case t.stopping:
		outcome.State = room.Stopped
		outcome.Reason = cmp.Or(outcome.Reason, "the training was ended early, and its checkpoint kept")
	}
	return outcome
}
