//go:build !unix

package dashboard

import "os/exec"

// detach has nothing to do where the system starts the browser.
func detach(*exec.Cmd) {}
