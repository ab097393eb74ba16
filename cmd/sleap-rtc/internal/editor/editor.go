// Package editor finds and runs the user's text editor.
package editor

import (
	"cmp"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// Editor is a command line, to which a file is added.
type Editor string

// Find returns $EDITOR, $VISUAL or the system's own editor. It reports false
// if that would be vi and there is no terminal.
func Find(hasTerminal bool) (Editor, bool) {
	chosen := cmp.Or(strings.TrimSpace(os.Getenv("EDITOR")), strings.TrimSpace(os.Getenv("VISUAL")))
	switch {
	case chosen != "":
		return Editor(chosen), true
	case runtime.GOOS == "windows":
		return "notepad", true
	}
	return "vi", hasTerminal
}

// Open returns when the editor has ended. It takes no context: an interrupt must not end an editor with unsaved text.
func (e Editor) Open(file string) error {
	argv := append(e.argv(), file)
	cmd := exec.Command(argv[0], argv[1:]...) //nolint:noctx,gosec // See above; the command is the user's own.
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return fault.New(fault.Failed, "the editor %q failed: %w", e, err)
	}
	return nil
}

func (e Editor) argv() []string {
	command := string(e)
	if _, err := exec.LookPath(command); err == nil {
		return []string{command}
	}
	if runtime.GOOS != "windows" {
		// As in git, the variable is a shell command, and the file is never part of it.
		return []string{"/bin/sh", "-c", command + ` "$@"`, "sh"}
	}
	if program, args, quoted := strings.Cut(strings.TrimPrefix(command, `"`), `"`); quoted {
		return append([]string{program}, strings.Fields(args)...)
	}
	return strings.Fields(command)
}
