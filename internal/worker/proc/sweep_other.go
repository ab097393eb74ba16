//go:build unix && !linux

package proc

import "syscall"

// A session of its own also keeps a job from the worker's terminal.
func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// Sweep needs Linux's /proc. Here a process that has left its group is out of reach.
func Sweep(string) {}

// Birth is empty if no process has this pid.
func Birth(pid int) string {
	if pid <= 0 || syscall.Kill(pid, 0) != nil {
		return ""
	}
	return "alive"
}
