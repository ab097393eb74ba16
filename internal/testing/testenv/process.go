package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should come at once. It
// is sized for a loaded machine.
const Patience = 90 * time.Second

// Eventually waits until done says so, and fails the test if that takes too long.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// Buffer collects output that a test reads while it is being written.
type Buffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// Process is a program that a test started.
type Process struct {
	Cmd            *exec.Cmd
	Stdout, Stderr Buffer
	done           chan struct{}
}

// Start runs cmd until it ends or the test does, and logs its stderr if the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.Stdout
	}
	cmd.Stderr, cmd.WaitDelay = &p.Stderr, 5*time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.done)
		_ = cmd.Wait()
	}()
	t.Cleanup(func() {
		p.Stop()
		if t.Failed() {
			t.Logf("stderr of %v:\n%s", cmd.Args, p.Stderr.String())
		}
	})
	return p
}

// Await waits for pattern on stdout or stderr and returns its last group.
func (p *Process) Await(t testing.TB, pattern string) string {
	t.Helper()
	re := regexp.MustCompile(pattern)
	var match []string
	Eventually(t, pattern, func() bool {
		ended := p.Ended()
		match = re.FindStringSubmatch(p.Stdout.String() + "\n" + p.Stderr.String())
		if match == nil && ended {
			t.Fatalf("%v ended without printing %q", p.Cmd.Args, pattern)
		}
		return match != nil
	})
	return match[len(match)-1]
}

// Ended reports whether the process is over.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait returns the exit code.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	Eventually(t, "the end of "+p.Cmd.String(), p.Ended)
	return p.Cmd.ProcessState.ExitCode()
}

// Signal sends sig, unless the process is over.
func (p *Process) Signal(sig os.Signal) { _ = p.Cmd.Process.Signal(sig) }

// Kill ends the process as kill -9 does, and waits for that.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.done
}

// Stop asks the process to end, and kills it if it does not.
func (p *Process) Stop() {
	if p.Cmd.Process.Signal(syscall.SIGTERM) != nil {
		p.Kill()
	}
	select {
	case <-p.done:
	case <-time.After(20 * time.Second):
		p.Kill()
	}
}
