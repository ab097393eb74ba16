package jobs

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/jobs/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/jobs/task"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// NodeCommand is the subcommand of our own program that Slurm starts on a node.
// It takes the job's folder and must call [RunOnNode].
const NodeCommand = "slurm-job"

// The files that a worker and a node share. Nothing else passes between them, so
// a node needs no network, no port and no secret.
const (
	planFile    = "plan.json"
	journalFile = "journal.jsonl"
	// stopsFile grows by a byte for each request to stop.
	stopsFile = "stops"
)

// RunOnNode runs the job whose folder is dir, beside the trainer and its loopback
// sockets. It returns an exit code for Slurm's accounts.
func RunOnNode(ctx context.Context, dir string) (int, error) {
	var p plan
	if err := readJSON(filepath.Join(dir, planFile), &p); err != nil {
		return 1, err
	}
	f, err := os.OpenFile(filepath.Join(dir, journalFile), os.O_WRONLY, 0)
	if err != nil {
		return 1, err
	}
	journal := &journalWriter{file: f}
	journal.add(entry{Started: time.Now().UnixMilli()})

	stops := make(chan struct{}, 1)
	running, ended := context.WithCancel(context.WithoutCancel(ctx))
	var tending sync.WaitGroup
	tending.Go(func() { tend(running, dir, journal, stops) })
	outcome := p.execute(ctx, task.Setting{Env: proc.Scrub(os.Environ(), nil), Stops: stops, Reporter: journal})
	// Slurm signals the program before us, and a program may answer by exiting at once, even with 0.
	if time.Sleep(signalLag); ctx.Err() != nil {
		outcome = task.CutShort(ctx, outcome.ExitCode)
	}
	ended()
	tending.Wait()
	proc.Sweep(p.Tag)

	if journal.err != nil && outcome.Reason == "" {
		outcome.Reason = "the rest of the output was dropped: " + journal.err.Error()
	}
	journal.add(entry{Outcome: &outcome})
	code := 0
	if outcome.ExitCode != nil {
		code = *outcome.ExitCode
	}
	if code == 0 && outcome.State != room.Succeeded && outcome.State != room.Stopped {
		code = 1
	}
	return code, errors.Join(journal.err, f.Close())
}

func tend(ctx context.Context, dir string, journal *journalWriter, stops chan<- struct{}) {
	tick := time.NewTicker(sharedFilePoll)
	defer tick.Stop()
	for seen := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		journal.sync()
		if asked, _ := os.ReadFile(filepath.Join(dir, stopsFile)); len(asked) > seen {
			seen = len(asked)
			offer(stops)
		}
	}
}

// offer adds a request unless one is still waiting.
func offer(requests chan<- struct{}) {
	select {
	case requests <- struct{}{}:
	default:
	}
}
