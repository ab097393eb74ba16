package main

import (
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/cmd/sleap-rtc/internal/editor"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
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
	program, ok := editor.Find(isTerminal(os.Stdin))
	if !ok {
		return fault.New(fault.Usage, "there is no terminal, and EDITOR is not set").Hint("set EDITOR, or use `sleap-rtc put`")
	}
	cl, err := connect(c, withoutEvents)
	if err != nil {
		return err
	}
	defer cl.Close()
	drafts := filepath.Join(config.StateDir(), "edits")
	edited, err := cl.Edit(c.Context, filepath.ToSlash(c.Args().First()), drafts, program.Open)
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
