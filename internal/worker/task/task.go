// Package task is what a job's work and its runner know of each other.
package task

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// IDVariable has the job's id in the environment of its programs.
const IDVariable = "SLEAP_RTC_JOB_ID"

// Reporter is told what the work does, from several goroutines.
type Reporter interface {
	// Output must not keep data.
	Output(stream string, data []byte)
	Step(index int, step room.Step)
	Progress(room.Progress)
}

// Setting is where a job's programs run, and who hears of them.
type Setting struct {
	Dir string
	Env []string
	Tag string
	// Cards counts the GPUs that the worker gave the job. Its programs see no others. With 0 they choose for themselves.
	Cards int
	// Stops has a value for each request to stop.
	Stops <-chan struct{}
	Reporter
}

// Outcome is how a job or one of its steps ended.
type Outcome struct {
	State    room.JobState `json:"state"`
	ExitCode *int          `json:"exitCode,omitempty"`
	Reason   string        `json:"reason,omitempty"`
	Hint     string        `json:"hint,omitempty"`
	// TimedOut says that Slurm ended the job at its time limit.
	TimedOut bool `json:"-"`
}

// Command returns a command that reports its output, and that a stop interrupts.
func (s Setting) Command(path string, argv []string) proc.Command {
	return proc.Command{
		Path:      path,
		Argv:      argv,
		Dir:       s.Dir,
		Env:       s.Env,
		Tag:       s.Tag,
		Interrupt: s.Stops,
		Stdout:    s.Stream(room.Stdout),
		Stderr:    s.Stream(room.Stderr),
	}
}

// Stream returns a writer to one of the job's streams.
func (s Setting) Stream(name string) io.Writer { return stream{s.Reporter, name} }

type stream struct {
	to   Reporter
	name string
}

func (s stream) Write(data []byte) (int, error) {
	s.to.Output(s.name, data)
	return len(data), nil
}

// The exit codes that a shell gives a program that cannot start, or got SIGTERM.
const (
	exitCannotStart = 126
	exitTerminated  = 143
)

// passedOnSignals has the codes with which a wrapper tells of its program's death: from
// a shell 128 plus the signal, and from Python's subprocess 256 less the signal.
var passedOnSignals = map[int]string{
	134: "SIGABRT",
	137: "SIGKILL",
	139: "SIGSEGV",
	245: "SIGSEGV",
	247: "SIGKILL",
	250: "SIGABRT",
}

// KilledHint names the usual sender of a SIGKILL.
const KilledHint = "the machine may have run out of memory"

// Run runs one program.
func Run(ctx context.Context, c proc.Command) Outcome {
	exit, err := proc.Run(ctx, c)
	return OutcomeOf(ctx, exit, err)
}

// OutcomeOf reads the results of [proc.Run]. Whatever its exit code, a program has not succeeded if we signalled it.
func OutcomeOf(ctx context.Context, exit proc.Exit, err error) Outcome {
	if exit.Code == exitTerminated {
		AwaitShutdown(ctx)
	}
	outcome := Outcome{State: room.Failed, ExitCode: &exit.Code}
	switch {
	case ctx.Err() != nil && err != nil:
		return CutShort(nil)
	case ctx.Err() != nil:
		return CutShort(&exit.Code)
	case err != nil:
		exit.Code, outcome.Reason = exitCannotStart, "the program did not start: "+err.Error()
	case exit.Interrupted:
		outcome.State = room.Stopped
	case exit.Signal == "SIGKILL":
		outcome.Reason, outcome.Hint = "ended by SIGKILL", KilledHint
	case exit.Signal != "":
		outcome.Reason = "ended by " + exit.Signal
	case passedOnSignals[exit.Code] != "":
		signal := passedOnSignals[exit.Code]
		outcome.Reason = fmt.Sprintf("exited with code %d, as a wrapper script does when its program is ended by %s", exit.Code, signal)
		if signal == "SIGKILL" {
			outcome.Hint = KilledHint
		}
	case exit.Code == 0:
		outcome.State = room.Succeeded
	}
	return outcome
}

// CutShort is the outcome of work that was told to end. Only the worker knows whether a client cancelled it.
func CutShort(exitCode *int) Outcome {
	return Outcome{State: room.Interrupted, ExitCode: exitCode, Reason: "the worker was shut down"}
}

// AwaitShutdown gives ctx a moment to end. Slurm and systemd signal the worker
// and its jobs together, and a job's death can be the first that we hear of it.
func AwaitShutdown(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Second):
	}
}

// Offer adds a request to a channel of size 1, unless one is still waiting.
func Offer(requests chan<- struct{}) {
	select {
	case requests <- struct{}{}:
	default:
	}
}
