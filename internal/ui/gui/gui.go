// Package gui starts the user's own SLEAP, and does in the room the work that its Run button asks for.
//
// SLEAP has no hook for that. It starts a child process for each training and each
// inference, so a folder on PYTHONPATH has every Python call us before it does anything:
//
//	SLEAP's window ── starts ──▶ child ── command line ──▶ launcher ── job ──▶ worker
//	   ▲   ▲                       ▲──── lines, exit code ────┤
//	   │   ╰──────── losses and Stop Early, by ZMQ ───────────┤
//	   ╰──────────────── status and notices ──────────────────╯
//
// The child only waits. Cancel kills it, which the launcher sees as a closed connection.
// No secret reaches Python, and no text of a worker reaches SLEAP as anything but text.
package gui

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/client/stage"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// Options says which SLEAP to start, and where its work goes.
type Options struct {
	// Program is SLEAP's command. If it is empty, it is looked for.
	Program string
	// Project is the labels file to open, if any.
	Project string
	Client  client.Options
	// Connect is [client.Connect], with whatever the user should be told of a connection.
	Connect func(context.Context, client.Options) (*client.Client, error)
	// Stager returns the staging of train and track. The client is nil while a worker is being chosen.
	Stager func(*client.Client) (*stage.Stager, error)
	// Slurm and Retries go into every job.
	Slurm   *room.SlurmRequest
	Retries int
	// StateDir takes the Python files, and the jobs whose results have not come back yet.
	StateDir string
	// Env is SLEAP's environment, which must hold no secret, and Stdout takes what it prints.
	Env    []string
	Stdout *os.File
	// OnEvent and OnResult, if set, are told of each job's states and progress, and of its result once that is in place.
	// They are called concurrently.
	OnEvent  func(room.Event)
	OnResult func(stage.Result)
	// Notef prints a line on the terminal. It is called concurrently.
	Notef func(format string, args ...any)
}

// session is one start of SLEAP.
type session struct {
	Options
	news news
	// probed, while it is set, takes the request of a SLEAP that is to end at once.
	probed atomic.Pointer[chan request]
	// lastWorker has the project's files, so it gets the next job too.
	lastWorker atomic.Pointer[string]
	// closed says that SLEAP has ended in good order.
	closed atomic.Bool
	tasks  sync.WaitGroup
}

// Run returns when SLEAP or ctx has ended. Jobs go on after either, and so does
// SLEAP after ctx: it may hold labels that have not been saved.
func Run(ctx context.Context, opts Options) error {
	program, err := findSleap(opts.Program)
	if err != nil {
		return err
	}
	hook, err := installHook(opts.StateDir)
	if err != nil {
		return err
	}
	s := &session{Options: opts}
	ctx, end := context.WithCancel(ctx)
	defer s.tasks.Wait()
	defer end()
	address, err := s.listen(ctx)
	if err != nil {
		return err
	}
	sleap := newLauncher(program, hook, address, opts.Env)
	if err := s.probe(ctx, sleap); err != nil {
		return err
	}
	window, err := sleap.open(opts.Project, opts.Stdout)
	if err != nil {
		return err
	}
	s.tasks.Go(func() { s.greet(ctx) })
	s.resume(ctx)

	exited := make(chan error, 1)
	go func() { exited <- window.Wait() }()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err = <-exited:
	}
	s.closed.Store(err == nil)
	var exit *exec.ExitError
	if errors.As(err, &exit) {
		return fault.New(fault.Failed, "SLEAP ended with %v", exit).Hint("start `sleap-rtc gui` again")
	}
	return err
}

// greet says early whether Run will work. Labelling needs no worker, so a failure ends nothing.
func (s *session) greet(ctx context.Context) {
	opts := s.Client
	opts.PreferFree = true
	opts.PreferSleapNN = true
	opts.Needs = client.Needs{GPUs: 1, Optional: true}
	c, err := s.connectForJob(ctx, opts)
	if ctx.Err() != nil && err != nil {
		return
	}
	if err != nil {
		s.Notef("warning: Run will not work yet: %v", err)
		for _, hint := range fault.HintsOf(err) {
			s.Notef("hint: %s", hint)
		}
		s.news.setFirstStatus("Run will not work yet: " + err.Error())
		return
	}
	defer c.Close()
	text := "training and inference run in the room, where worker " + c.Info().Worker.Name + " is ready"
	s.Notef("%s", text)
	s.news.setFirstStatus(text)
}

// connectForJob returns a client of a worker that can do all that the window asks for.
func (s *session) connectForJob(ctx context.Context, opts client.Options) (c *client.Client, err error) {
	if last := s.lastWorker.Load(); last != nil && opts.Worker == "" {
		same := opts
		same.Worker = *last
		c, _ = s.Connect(ctx, same) // If it has gone, another will do.
	}
	if c == nil {
		if c, err = s.Connect(ctx, opts); err != nil {
			return nil, err
		}
	}
	welcome, err := c.Welcome(ctx)
	if err == nil && !welcome.Worker.Has(room.FeatureSleap) {
		err = welcome.Worker.TooOld("SLEAP's window")
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// pause reports whether the whole time has passed.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
