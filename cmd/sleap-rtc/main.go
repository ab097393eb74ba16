// Command sleap-rtc runs jobs and moves files between a laptop and a GPU node
// behind a firewall. Run it with --help, or see the README.
package main

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"
)

func main() { os.Exit(run(os.Args)) }

func run(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for a clean end; a second one ends the process.
	context.AfterFunc(ctx, stop)

	app := newApp()
	args, err := arrange(app, args)
	if err == nil {
		err = app.RunContext(ctx, args)
	}
	return report(ctx, err)
}

var registered = map[string][]func() *cli.Command{}

func register(parent string, command func() *cli.Command) {
	registered[parent] = append(registered[parent], command)
}

func commandsUnder(parent string) []*cli.Command {
	var commands []*cli.Command
	for _, build := range registered[parent] {
		c := build()
		c.Subcommands = append(c.Subcommands, commandsUnder(c.Name)...)
		commands = append(commands, c)
	}
	slices.SortFunc(commands, func(a, b *cli.Command) int { return strings.Compare(a.Name, b.Name) })
	return commands
}

func newApp() *cli.App {
	app := &cli.App{
		Name:     "sleap-rtc",
		Usage:    "run jobs and move files between a laptop and a GPU node behind a firewall",
		Version:  version(),
		Commands: commandsUnder(""),
		// Paths may hold commas and end in spaces.
		DisableSliceFlagSeparator: true,
		// report prints errors and picks the exit code.
		ExitErrHandler: func(*cli.Context, error) {},
		OnUsageError:   usageError,
	}
	setUsageErrors(app.Commands)
	return app
}

func setUsageErrors(commands []*cli.Command) {
	for _, c := range commands {
		c.OnUsageError = usageError
		// Otherwise a file or program called "help" or "h" could not be an argument.
		c.HideHelpCommand = len(c.Subcommands) == 0
		setUsageErrors(c.Subcommands)
	}
}
