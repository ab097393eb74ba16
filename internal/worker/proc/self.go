package proc

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
)

// Identity tells one process from all others, also from a later one with its pid.
type Identity struct {
	Host  string `json:"host"`
	PID   int    `json:"pid"`
	Birth string `json:"birth"`
}

// Self returns this process's identity.
func Self() Identity {
	host, _ := os.Hostname()
	return Identity{Host: host, PID: os.Getpid(), Birth: Birth(os.Getpid())}
}

// Here reports whether the process ran on this machine, so that [Identity.Alive] can tell.
func (id Identity) Here() bool {
	host, _ := os.Hostname()
	return id.Host == host && id.Birth != ""
}

// Alive reports whether a process of this machine still runs.
func (id Identity) Alive() bool { return Birth(id.PID) == id.Birth }

// Signal never reaches a later process that has the same pid.
func (id Identity) Signal(sig os.Signal) error {
	if !id.Alive() {
		return os.ErrProcessDone
	}
	p, err := os.FindProcess(id.PID)
	if err != nil {
		return err
	}
	defer func() { _ = p.Release() }()
	return p.Signal(sig)
}

// OwnProgram returns a path that starts this program again. On Linux that works
// even after its file was replaced or removed.
func OwnProgram() (string, error) {
	const link = "/proc/self/exe"
	if _, err := os.Stat(link); err == nil && runtime.GOOS == "linux" {
		return link, nil
	}
	return os.Executable()
}

// SurviveLogout keeps this process running when its terminal closes, or the pipe
// that it writes to. The signals are caught and not ignored, which its children would inherit.
func SurviveLogout() { signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP, syscall.SIGPIPE) }
