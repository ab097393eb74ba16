package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/config"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

func editCommand() *cli.Command {
	return &cli.Command{
		Name:        "edit",
		Usage:       "edit a small text file in the worker's working directory",
		ArgsUsage:   "PATH",
		Description: "Opens a copy in $EDITOR, or else $VISUAL. The copy is kept until the worker has confirmed the change.",
		Flags:       clientFlags(),
		Action:      editFile,
	}
}

func editFile(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	editor := cmp.Or(strings.TrimSpace(os.Getenv("EDITOR")), strings.TrimSpace(os.Getenv("VISUAL")))
	switch {
	case editor != "":
	case runtime.GOOS == "windows":
		editor = "notepad"
	case isTerminal(os.Stdin):
		editor = "vi"
	default:
		return fault.New(fault.Usage, "there is no terminal, and EDITOR is not set").Hint("set EDITOR, or use `sleap-rtc client put`")
	}
	cl, err := connect(c, quiet)
	if err != nil {
		return err
	}
	defer cl.Close()
	edited, err := cl.Edit(c.Context, filepath.ToSlash(c.Args().First()), filepath.Join(config.StateDir(), "edits"), func(local string) error {
		return runEditor(editor, local)
	})
	switch {
	case err != nil:
		return err
	case c.Bool("json"):
		return printJSON(edited)
	case edited.Changed:
		resultf("saved %s", edited.Path)
	default:
		resultf("%s is unchanged", edited.Path)
	}
	return nil
}

// runEditor takes no context: an interrupt must not end an editor with unsaved text.
func runEditor(editor, file string) error {
	// As in git, the variable is a shell command, and the file is never part of it.
	argv := []string{"/bin/sh", "-c", editor + ` "$@"`, "sh"}
	if _, err := exec.LookPath(editor); err == nil {
		argv = []string{editor}
	} else if program, args, quoted := strings.Cut(strings.TrimPrefix(editor, `"`), `"`); runtime.GOOS == "windows" && quoted {
		argv = append([]string{program}, strings.Fields(args)...)
	} else if runtime.GOOS == "windows" {
		argv = strings.Fields(editor)
	}
	cmd := exec.Command(argv[0], append(argv[1:], file)...) //nolint:noctx,gosec // See above; the command is the user's own.
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		return fault.New(fault.Failed, "the editor %q failed: %w", editor, err)
	}
	return nil
}
