package nn

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

const checkpointFile = "best.ckpt"

// training is what is heard of one run of the trainer, and said to it.
type training struct {
	stop chan struct{}

	mu       sync.Mutex
	pace     pace
	stopping bool
}

func (e *execution) train(ctx context.Context) task.Outcome {
	config, settings, err := e.configFile()
	if err != nil {
		return cannotStart(err)
	}
	t := &training{stop: make(chan struct{}), pace: pace{epochs: settings.epochs()}}
	if e.Train.MaxEpochs != nil {
		t.pace.epochs = *e.Train.MaxEpochs
	}
	// sleap-nn would rename a run whose folder is in use, and not tell us.
	run, err := reserve(e.Results, e.Runs[e.index], "", func(path string) error { return os.Mkdir(path, 0o777) })
	if err != nil {
		return cannotStart(err)
	}
	e.begin(run)
	outcome := t.judge(ctx, e.supervise(ctx, t, config, settings.Trainer.WandB.APIKey), run)
	// Remove takes only a folder that is still empty.
	if os.Remove(run) == nil {
		e.step.Result = ""
	}
	e.models = append(e.models, run)
	return outcome
}

// configFile writes out a config that is text, and reads one that is a file afresh.
func (e *execution) configFile() (path string, s settings, err error) {
	config := e.Train.Configs[e.index]
	path, raw := config.Path, []byte(config.Content)
	if path == "" {
		path = filepath.Join(e.scratch, fmt.Sprintf("config%d.yaml", e.index+1))
		err = os.WriteFile(path, raw, 0o600)
	} else {
		raw, err = readStart(path)
	}
	if err == nil {
		s, _, err = parseConfig(raw)
	}
	if err != nil {
		return "", s, fmt.Errorf("the config %s %w", path, err)
	}
	return path, s, nil
}

func (e *execution) supervise(ctx context.Context, t *training, config, wandbKey string) task.Outcome {
	index, model := e.index, e.step.Model
	events, err := bind(zmq4.Sub, subscribe(func(message []byte) {
		t.hear(message, func(p room.Progress) {
			p.Step, p.Model = index, model
			e.Progress(p)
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

	cmd := e.command(trainArgs(e.Train, config, e.step.Result, events.port(), control.port()))
	cmd.Interrupt = nil // SIGINT can make sleap-nn delete the whole run.
	return runWatched(ctx, cmd, wandbKey)
}

func (t *training) hear(message []byte, report func(room.Progress)) {
	p, ok := ParseEvent(message)
	if !ok {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if p, ok = t.pace.note(p, time.Now()); ok {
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
		t.mu.Lock()
		if !t.stopping && !t.pace.ended {
			t.stopping = true
			close(t.stop)
		}
		t.mu.Unlock()
	}
}

// judge looks past an exit code of 0, which Lightning also gives after a SIGTERM from anyone.
func (t *training) judge(ctx context.Context, outcome task.Outcome, run string) task.Outcome {
	if outcome.State != room.Succeeded {
		return outcome
	}
	_, missing := os.Stat(filepath.Join(run, checkpointFile))
	switch {
	case t.pace.heard && !t.pace.ended:
		if task.AwaitShutdown(ctx); ctx.Err() != nil {
			return task.CutShort(ctx, outcome.ExitCode)
		}
		outcome.State, outcome.Reason = room.Failed, "sleap-nn exited before the training ended, as it does on a signal"
		if missing == nil {
			outcome.Hint = "go on from its checkpoint with --resume"
		}
	case missing != nil:
		outcome.State, outcome.Reason = room.Failed, "sleap-nn exited without writing "+checkpointFile
	case t.stopping:
		outcome.State, outcome.Reason = room.Stopped, "the training was ended early, and its checkpoint kept"
	}
	return outcome
}
