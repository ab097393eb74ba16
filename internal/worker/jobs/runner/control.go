package runner

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/files/drive"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

// Identity says which process a runner is.
type Identity struct {
	proc.Identity
	// SlurmID is set in a runner that Slurm started.
	SlurmID string `json:"slurmId,omitempty"`
}

// Local reports whether the runner is a process of this machine that Slurm does not own.
func (id *Identity) Local() bool { return id != nil && id.SlurmID == "" && id.Here() }

// Request is what a worker can ask of a runner.
type Request byte

// Stop asks a job to end early and keep what it has. End ends all its processes.
const (
	Stop Request = '\n'
	End  Request = 'e'
)

// Ask reaches a local runner by a signal, which needs no room on the disk, and any other through a file.
func Ask(dir string, id *Identity, request Request) error {
	sig := map[Request]syscall.Signal{Stop: syscall.SIGINT, End: syscall.SIGTERM}[request]
	if id.Local() && id.Signal(sig) == nil {
		return nil
	}
	f, err := os.OpenFile(filepath.Join(dir, requestsFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write([]byte{byte(request)})
	return errors.Join(err, f.Close())
}

// Child is a runner that this process started.
type Child struct {
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	stdout io.ReadCloser
	stderr bytes.Buffer
}

// Start starts a runner on this machine, in a session of its own. The caller must wait for it.
func Start(dir string, env []string) (*Child, error) {
	if !mainCalled {
		return nil, errors.New("this program cannot be a runner, as it has not called runner.Main")
	}
	program, err := proc.OwnProgram()
	if err != nil {
		return nil, err
	}
	// A child that gets stuck on its way into a folder freezes its parent, so it starts where no drive can hang.
	top, _ := drive.Split(dir)
	c := &Child{cmd: &exec.Cmd{Path: program, Args: []string{os.Args[0], localCommand, dir}, Dir: top, Env: env}}
	c.cmd.SysProcAttr, c.cmd.Stderr, c.cmd.WaitDelay = proc.Detached(), &c.stderr, time.Second
	if c.stdin, err = c.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if c.stdout, err = c.cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	return c, c.cmd.Start()
}

// Continue gives another job to a runner that has reported the outcome of a batch's video.
// If the runner is gone, [Child.Listen] hears nothing and the job is not [Taken].
func (c *Child) Continue(dir string) { _ = json.NewEncoder(c.stdin).Encode(dir) }

// Listen passes on the runner's reports as they come, up to its outcome or its death.
func (c *Child) Listen(take func(Entry)) {
	// After an error the journal still has them.
	_, _ = readEntries(c.stdout, func(e Entry) bool {
		take(e)
		return e.Outcome == nil
	})
}

// Wait tells the runner that it gets no other job. It returns the runner's error message, or "" if it exited with 0.
func (c *Child) Wait() (complaint string) {
	_ = c.stdin.Close()
	_ = c.stdout.Close()
	if err := c.cmd.Wait(); err != nil {
		return cmp.Or(strings.TrimSpace(c.stderr.String()), err.Error())
	}
	return ""
}

// Dismiss is [Child.Wait] for a runner that has no job. One that takes longer than patience is killed.
func (c *Child) Dismiss(patience time.Duration) {
	overdue := time.AfterFunc(patience, func() { _ = c.cmd.Process.Kill() })
	defer overdue.Stop()
	c.Wait()
}

// Pulse tells from a journal's time whether a runner on another host lives. It
// watches for that time to change, as clocks differ between hosts.
type Pulse struct {
	touched, moved time.Time
}

// Beating reports whether the journal has moved lately, or has not been watched for long.
func (p *Pulse) Beating(dir string) bool {
	// Only opening a file makes NFS look at the server.
	f, err := os.Open(filepath.Join(dir, journalFile))
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return false
	}
	if !info.ModTime().Equal(p.touched) {
		p.touched, p.moved = info.ModTime(), time.Now()
	}
	return time.Since(p.moved) < beatPatience
}
