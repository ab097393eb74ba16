// Package proc runs a program so that it, and all that it starts, can be ended:
// without a shell, in a process group of its own, and under a tag by which a
// later worker finds what a killed one left behind.
package proc

import (
	"context"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/portable"
)

// Command is a program to run.
type Command struct {
	Path string
	Argv []string // with the program's name first
	Dir  string
	Env  []string
	// Tag marks every process of the command for [Sweep].
	Tag string
	// Stdin is left out for a program that reads nothing. The caller closes it.
	Stdin *os.File
	// Stdout and Stderr are each written from one goroutine, never in the
	// middle of a UTF-8 character, and not after Run has returned.
	Stdout, Stderr io.Writer
	// Interrupt asks for what Ctrl-C would do.
	Interrupt <-chan struct{}
}

// Exit is how a program ended.
type Exit struct {
	// Code is the program's own, or 128 plus the number of Signal.
	Code   int
	Signal string
	// Interrupted says that Command.Interrupt was acted on.
	Interrupted bool
}

// Run returns when the program has ended, its output has been written, and the
// rest of its group is dead. When ctx ends, so does the group. An error means
// that the program did not start.
func Run(ctx context.Context, c Command) (Exit, error) {
	// A child that gets stuck in a drive before it has become the program freezes this whole process.
	if err := drive.AwaitAnswer(ctx, c.Path, c.Dir); err != nil {
		return Exit{}, err
	}
	// Linux ties the parent-death signal to the thread that started the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	p, err := start(c)
	if err != nil {
		return Exit{}, err
	}
	forced := p.supervise(ctx, c.Interrupt)
	p.group.kill()
	if forced {
		Sweep(c.Tag)
	}
	<-p.exited
	p.drain()
	p.group.release()
	exit := exitOf(p.cmd.ProcessState)
	exit.Interrupted = p.interrupted
	return exit, nil
}

type process struct {
	cmd             *exec.Cmd
	group           group
	pipes           []*os.File
	exited, drained chan struct{}
	interrupted     bool
}

func start(c Command) (_ *process, err error) {
	if portable.Windows {
		if c.Argv, err = argvForWindows(c.Path, c.Argv); err != nil {
			return nil, err
		}
	}
	p := &process{exited: make(chan struct{}), drained: make(chan struct{})}
	p.cmd = &exec.Cmd{
		Path:        c.Path,
		Args:        c.Argv,
		Dir:         c.Dir,
		Env:         append(slices.Clip(c.Env), TagVariable+"="+c.Tag),
		SysProcAttr: attributes(),
	}
	var childEnds []*os.File
	defer func() {
		closeAll(childEnds)
		if err != nil {
			closeAll(p.pipes)
		}
	}()
	for range 2 {
		r, w, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		p.pipes, childEnds = append(p.pipes, r), append(childEnds, w)
	}
	p.cmd.Stdout, p.cmd.Stderr = childEnds[0], childEnds[1]
	if c.Stdin != nil {
		p.cmd.Stdin = c.Stdin
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	p.group = groupOf(p.cmd.Process)
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // ProcessState has the result.
	}()
	go func() {
		defer close(p.drained)
		var other sync.WaitGroup
		other.Go(func() { pump(c.Stdout, p.pipes[0]) })
		pump(c.Stderr, p.pipes[1])
		other.Wait()
	}()
	return p, nil
}

// supervise waits until the program has exited and its pipes are closed, or has
// had long enough. It reports whether the end was not the program's own.
func (p *process) supervise(ctx context.Context, interrupt <-chan struct{}) (forced bool) {
	var deadline <-chan time.Time
	ended, exited, drained := ctx.Done(), p.exited, p.drained
	for exited != nil || drained != nil {
		select {
		case <-interrupt:
			interrupt, forced = nil, true
			p.interrupted = exited != nil
			p.group.interrupt()
			deadline = time.After(interruptGrace)
		case <-ended:
			ended, interrupt, forced = nil, nil, true
			p.group.terminate()
			deadline = time.After(terminateGrace)
		case <-exited:
			exited = nil
			// Children that were told to terminate get their whole grace. Those of
			// an interrupted shell ignore the signal, so waiting gains nothing.
			if ended != nil || ctx.Err() == nil {
				deadline = time.After(lingerGrace)
			}
		case <-drained:
			drained = nil
		case <-deadline:
			return true
		}
	}
	return forced
}

// drain gives up on a pipe that something out of our reach still holds.
func (p *process) drain() {
	select {
	case <-p.drained:
	case <-time.After(drainTimeout):
	}
	closeAll(p.pipes)
	<-p.drained
}

func closeAll(files []*os.File) {
	for _, f := range files {
		_ = f.Close()
	}
}
