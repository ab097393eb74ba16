package main

import (
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/ui/tui"
)

func tuiCommand() *cli.Command {
	return &cli.Command{
		Name:  "tui",
		Usage: "watch a room's workers, jobs, losses and files in the terminal",
		Flags: slices.DeleteFunc(clientFlags(), func(f cli.Flag) bool {
			return f.Names()[0] == "json" || f.Names()[0] == "verbose"
		}),
		Action: runTUI,
	}
}

func runTUI(c *cli.Context) error {
	if err := wantArgs(c, 0, 0); err != nil {
		return err
	}
	opts, err := clientOptions(c)
	if err != nil {
		return err
	}
	here, err := os.Getwd()
	if err != nil {
		return err
	}
	ui, err := tui.Connect(c.Context, opts, here)
	// Without a key only a worker in legacy mode would do, and none has answered.
	if opts.Secret.Secret.IsZero() && opts.Token.IsZero() && fault.KindOf(err) == fault.Unreachable {
		warnf("%v", err)
		return opts.MissingSecret()
	}
	if err != nil {
		return err
	}
	defer ui.Close()
	if !isTerminal(os.Stdin) || !isTerminal(os.Stdout) {
		return fault.New(fault.Usage, "tui needs a terminal").
			Hint("in a script, use `sleap-rtc watch` or `sleap-rtc jobs`")
	}
	return ui.Run()
}
