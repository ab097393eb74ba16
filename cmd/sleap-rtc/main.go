// Command sleap-rtc runs jobs and moves files between a laptop and a GPU node
// behind a firewall. Run it with --help, or see the README.
package main

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/cmd/sleap-rtc/internal/garbage"
	"github.com/sleap-rtc/sleap-rtc/cmd/sleap-rtc/internal/winshell"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/jobs/runner"
	"github.com/sleap-rtc/sleap-rtc/internal/worker/proc"
)

func main() {
	runner.Main()
	os.Exit(run(winshell.Args()))
}

func run(typed []string) int {
	prepareConsole()
	app := newApp()
	args, err := reorderArgs(app, typed)

	endSignals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if len(args) > 1 && args[1] == "worker" {
		endSignals = slices.DeleteFunc(endSignals, func(sig os.Signal) bool { return sig == leaveSignal })
	}
	ctx, stop := signal.NotifyContext(context.Background(), endSignals...)
	defer stop()
	// The first signal asks for a clean end; a second one ends the process.
	context.AfterFunc(ctx, stop)

	if err == nil && len(args) > 1 && (args[1] == "worker" || args[1] == "relay") {
		proc.SurviveLogout()
	}
	if len(args) > 1 && args[1] != "relay" {
		garbage.Limit()
	}
	if err == nil {
		err = app.RunContext(ctx, args)
	}
	return report(ctx, explainDashR(typed, err))
}

const programUsage = "run jobs and move files between a laptop and a GPU node behind a firewall"

// commandGroup has the commands for one task.
type commandGroup struct {
	task     string
	commands []*cli.Command
}

// commandGroups is the whole command line, in the order of the help.
func commandGroups() []commandGroup {
	roomSubcommands := append([]*cli.Command{
		createSecretCommand(), importSecretCommand(), listSecretsCommand(), removeSecretCommand(), publicKeyCommand(),
	}, relayRoomCommands()...)
	clientVerbs := slices.Concat(startVerbs(), jobVerbs(), fileVerbs(), roomVerbs())
	return []commandGroup{
		{"Train and track", append([]*cli.Command{guiCommand()}, startVerbs()...)},
		{"Follow jobs", append(jobVerbs(), dashboardCommand(), tuiCommand())},
		{"Files on the worker", fileVerbs()},
		{"Your room", slices.Concat(
			[]*cli.Command{withSubcommands(roomCommand(), roomSubcommands...)},
			roomVerbs(),
			[]*cli.Command{withSubcommands(clientCommand(), clientVerbs...), doctorCommand()},
		)},
		{"Run a lab", []*cli.Command{workerCommand(), withSubcommands(relayCommand(), importUsersCommand()), auditCommand()}},
		{"A relay with accounts", accountCommands()},
		{"This program", []*cli.Command{demoCommand(), configCommand(), completionCommand(), manualCommand()}},
	}
}

// The verbs run at the top level, and also below `client`.

func startVerbs() []*cli.Command {
	return []*cli.Command{trainCommand(), trackCommand(), runCommand()}
}

func jobVerbs() []*cli.Command {
	return []*cli.Command{
		statusCommand(), jobsCommand(), logsCommand(), waitCommand(), fetchCommand(), retryCommand(), stopCommand(), cancelCommand(),
	}
}

func fileVerbs() []*cli.Command {
	return []*cli.Command{
		lsCommand(), putCommand(), getCommand(), catCommand(), mkdirCommand(), mvCommand(), rmCommand(), editCommand(),
	}
}

func roomVerbs() []*cli.Command {
	return []*cli.Command{workersCommand(), watchCommand(), forwardCommand()}
}

func commands() (all []*cli.Command) {
	for _, group := range commandGroups() {
		all = append(all, group.commands...)
	}
	return all
}

func withSubcommands(parent *cli.Command, subcommands ...*cli.Command) *cli.Command {
	parent.Subcommands = append(parent.Subcommands, subcommands...)
	return parent
}

func newApp() *cli.App {
	app := &cli.App{
		Name:     "sleap-rtc",
		Usage:    programUsage,
		Version:  version(),
		Commands: commands(),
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
