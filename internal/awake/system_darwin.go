package awake

import (
	"os"
	"os/exec"
	"strconv"
)

// askSystem returns nil if it is refused. Without cgo, only a program of the system can ask.
func askSystem() (withdraw func()) {
	cmd := exec.Command("/usr/bin/caffeinate", "-i", "-w", strconv.Itoa(os.Getpid())) //nolint:noctx // It ends with this process.
	cmd.Env = []string{}
	if cmd.Start() != nil {
		return nil
	}
	return func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
}
