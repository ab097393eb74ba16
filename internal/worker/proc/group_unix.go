//go:build unix

package proc

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// group is the id of a process group.
type group int

func groupOf(leader *os.Process) group { return group(leader.Pid) }

// Detached starts a process that outlives this one and its terminal.
func Detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// signal fails only if the group is already gone.
func (g group) signal(sig syscall.Signal) { _ = syscall.Kill(-int(g), sig) }

func (g group) interrupt() { g.signal(syscall.SIGINT) }
func (g group) kill()      { g.signal(syscall.SIGKILL) }
func (g group) release()   {}

func (g group) terminate() {
	g.signal(syscall.SIGTERM)
	g.signal(syscall.SIGCONT)
}

func exitOf(state *os.ProcessState) Exit {
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return Exit{Code: 128 + int(status.Signal()), Signal: unix.SignalName(status.Signal())}
	}
	return Exit{Code: state.ExitCode()}
}
