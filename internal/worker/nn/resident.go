package nn

import (
	"bytes"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/task"
)

//go:embed resident.py
var residentScript []byte

// exitNotPython is NOT_PYTHON in resident.py.
const exitNotPython = 78

// Resident keeps sleap-nn's Python from one tracking to the next, as its imports take longer
// than a short video. It runs sleap-nn's own launcher there, and rewrite.py. The zero value
// is ready, and starts nothing until it is needed. It is not safe for concurrent use.
type Resident struct {
	python *interpreter // nil while there is none
}

// Close returns when the process is gone, and its share of the GPU with it. The Resident can be used again.
func (r *Resident) Close() {
	if r.python != nil {
		r.python.close()
	}
	r.python = nil
}

// residentRequest is a line to resident.py.
type residentRequest struct {
	Argv []string `json:"argv"`
	// Env has the variables that differ from job to job.
	Env map[string]string `json:"env"`
}

// runProgram is [proc.Run] for sleap-nn or rewrite.py. It uses the resident Python where it
// can. A wrapper, which may set up an environment or enter a container, is run as it is.
func (e *execution) runProgram(ctx context.Context, cmd proc.Command) (proc.Exit, error) {
	r, python := e.resident, pythonOf(e.Program)
	if r == nil || python == "" || ctx.Err() != nil {
		return proc.Run(ctx, cmd)
	}
	// What the program starts must be found by its own job's tag, if the runner is killed.
	request := residentRequest{Argv: cmd.Argv, Env: map[string]string{proc.TagVariable: cmd.Tag}}
	if cmd.Path != e.Program {
		request.Argv = cmd.Argv[1:]
	}
	var shared []string
	for _, entry := range cmd.Env {
		if id, ok := strings.CutPrefix(entry, task.IDVariable+"="); ok {
			request.Env[task.IDVariable] = id
		} else {
			shared = append(shared, entry)
		}
	}

	// A process cannot change its card or its libraries once it has them.
	key := keyOf(python, stampOf(e.Program), cmd.Dir, shared)
	if r.python != nil && !r.python.canServe(key) {
		r.Close()
	}
	if r.python == nil {
		started, err := startInterpreter(proc.Command{Path: python, Dir: cmd.Dir, Env: shared, Tag: cmd.Tag}, e.scratch)
		if err != nil {
			return proc.Run(ctx, cmd)
		}
		started.key = key
		r.python = started
	}
	exit, err := r.python.run(ctx, request, cmd)
	if err != nil || exit.Code == exitNotPython {
		return proc.Run(ctx, cmd)
	}
	return exit, nil
}

// interpreter is one process of resident.py.
type interpreter struct {
	key            string
	runs           int
	requests       *os.File
	stdout, stderr *markedStream
	interrupt      chan struct{}
	terminate      context.CancelFunc
	// exit and err are set when exited is closed.
	exited chan struct{}
	exit   proc.Exit
	err    error
}

func startInterpreter(cmd proc.Command, scratch string) (*interpreter, error) {
	script := filepath.Join(scratch, "resident.py")
	if err := os.WriteFile(script, residentScript, 0o600); err != nil {
		return nil, err
	}
	stdin, requests, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	// The mark starts with a byte that text does not have, so that no output is held back for it.
	mark := "\x1e" + rand.Text()
	ctx, terminate := context.WithCancel(context.Background())
	in := &interpreter{
		requests:  requests,
		stdout:    newMarkedStream(mark),
		stderr:    newMarkedStream(mark),
		interrupt: make(chan struct{}, 1),
		terminate: terminate,
		exited:    make(chan struct{}),
	}
	cmd.Argv = []string{cmd.Path, script, mark}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, in.stdout, in.stderr
	cmd.Interrupt = in.interrupt
	go func() {
		defer close(in.exited)
		in.exit, in.err = proc.Run(ctx, cmd)
		_ = stdin.Close()
	}()
	return in, nil
}

func (in *interpreter) canServe(key string) bool {
	select {
	case <-in.exited:
		return false
	default:
		return in.key == key && in.runs < maxResidentRuns
	}
}

// run returns when both streams have had their mark, or else with the exit of the process.
// Of cmd it uses the streams and Interrupt.
func (in *interpreter) run(ctx context.Context, request residentRequest, cmd proc.Command) (proc.Exit, error) {
	in.runs++
	stdoutDone, stderrDone := in.stdout.direct(cmd.Stdout), in.stderr.direct(cmd.Stderr)
	defer in.stdout.detach()
	defer in.stderr.detach()
	// A long request may not fit into the pipe. Its write ends at the latest when the process has.
	go func() { _ = json.NewEncoder(in.requests).Encode(request) }()

	ended, signalled := ctx.Done(), false
	for stdoutDone != nil || stderrDone != nil || signalled {
		select {
		case <-stdoutDone:
			stdoutDone = nil
		case <-stderrDone:
			stderrDone = nil
		case <-cmd.Interrupt:
			signalled = true
			task.Offer(in.interrupt)
		case <-ended:
			ended, signalled = nil, true
			in.terminate()
		case <-in.exited:
			return in.exit, in.err
		}
	}
	return proc.Exit{}, nil
}

func (in *interpreter) close() {
	in.terminate()
	<-in.exited
	_ = in.requests.Close()
}

// markedStream gives each program of an interpreter its own output, which ends at the mark.
type markedStream struct {
	mark []byte

	mu sync.Mutex
	// to and done are nil between programs, when output belongs to no job.
	to   io.Writer
	done chan struct{}
	held []byte // what may be the start of the mark
}

func newMarkedStream(mark string) *markedStream { return &markedStream{mark: []byte(mark)} }

// direct sends the output to a writer, and returns a channel that is closed at the next mark.
func (s *markedStream) direct(to io.Writer) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.to, s.done = to, make(chan struct{})
	return s.done
}

func (s *markedStream) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.passOnLocked(s.held)
	s.to, s.done, s.held = nil, nil, nil
}

func (s *markedStream) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.to == nil {
		return len(data), nil
	}
	text, _, marked := bytes.Cut(slices.Concat(s.held, data), s.mark)
	s.held = nil
	if start := bytes.LastIndexByte(text, s.mark[0]); !marked && start >= 0 && bytes.HasPrefix(s.mark, text[start:]) {
		text, s.held = text[:start], text[start:]
	}
	s.passOnLocked(text)
	if marked {
		close(s.done)
		s.to, s.done = nil, nil
	}
	return len(data), nil
}

func (s *markedStream) passOnLocked(text []byte) {
	if len(text) > 0 {
		_, _ = s.to.Write(text) // A job's streams take everything.
	}
}
